"""Compilation of the inner loops, cached on disk between runs.

numba notices a change to a function's own file only. After editing a compiled function that
another file calls, run `make clean`.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    return numba.njit(cache=True, error_model="numpy")(function)


def vectorised(function: Function) -> Function:
    """As `compiled`, and free to reorder sums, which SIMD needs."""
    return numba.njit(cache=True, error_model="numpy", fastmath=True)(function)


def inlined(function: Function) -> Function:
    """For a small function in a hot loop, where counting references costs more than the work."""
    return numba.njit(cache=True, error_model="numpy", inline="always")(function)


def is_cached(function: Any) -> bool:
    """Whether a compiled function is on disk, for today's source and this version of numba."""
    try:
        return bool(function._cache._cache_file._load_index())
    except AttributeError:  # NUMBA_DISABLE_JIT is set, or numba's private names have changed.
        return True
