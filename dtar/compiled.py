"""Compilation of the inner loops, cached on disk between runs.

numba notices a change to a function's own file only. After editing a compiled function that
another file calls, run `make clean`.
"""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_is_interpreting = False


def interpret_instead() -> None:
    """Leaves the loops as plain Python, for work that takes less time than loading numba.

    It does nothing once numba is loaded, since a compiled function cannot call a plain one.
    """
    global _is_interpreting
    _is_interpreting = "numba" not in sys.modules


def compiled(function: Function, **options: Any) -> Function:
    if _is_interpreting:
        return function
    import numba

    return numba.njit(cache=True, error_model="numpy", **options)(function)


def vectorised(function: Function) -> Function:
    """As `compiled`, for finite numbers only, so that `min` and `max` can use SIMD.

    The rest of fastmath stays off. With it, fresh code rounds otherwise than code from the cache,
    and the first run after an install would differ from every later one.
    """
    return compiled(function, fastmath={"nnan", "nsz"})


def inlined(function: Function) -> Function:
    """For a small function in a hot loop, where counting references costs more than the work."""
    return compiled(function, inline="always")


def is_cached(function: Any) -> bool:
    """Whether a compiled function is on disk, for today's source and this version of numba."""
    try:
        return bool(function._cache._cache_file._load_index())
    except AttributeError:  # NUMBA_DISABLE_JIT is set, or numba's private names have changed.
        return True
