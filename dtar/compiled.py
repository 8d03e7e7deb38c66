"""Compilation of the inner loops, cached on disk between runs.

A function that Python calls returns no named tuple. numba builds one by running Python code, and
crashes if an interrupt arrives meanwhile.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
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

    from dtar.kernel_cache import KernelCache

    kernel = numba.njit(error_model="numpy", nogil=True, **options)(function)
    # numba raises this where no folder can be written. Each process then compiles for itself.
    with suppress(RuntimeError):
        kernel._cache = KernelCache(function)
    return kernel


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
    """Whether a compiled function is on disk, or there is no use in putting it there."""
    files = getattr(getattr(function, "_cache", None), "_cache_file", None)
    return files is None or not hasattr(function, "py_func") or files.has_any()
