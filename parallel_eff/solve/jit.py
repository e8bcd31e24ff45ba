"""Compiling kernels once, and keeping them on disk wherever that is possible."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """`numba.njit`, cached if a writable folder exists.

    Numba tries NUMBA_CACHE_DIR, the package's folder and the user's cache in turn.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(**options)(function)


def cache_folder() -> str | None:
    """Where the kernels are kept; None if nowhere."""
    return kernel(cache_folder).stats.cache_path
