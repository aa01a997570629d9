"""How hot loops are compiled and cached."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)
"""Casts within kernels. An unsigned index is not tested for being negative."""


def _cache_folder() -> str:
    """A folder for this very source: numba alone would not notice a change in a callee's file."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"compiled import" in source or path.name == "problem.py":
            digest.update(source)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(numba.config.CACHE_DIR or os.path.join(home, "taktd"), digest.hexdigest()[:16])


_CACHE = _cache_folder()


def _compile(function: F, **options: bool) -> F:
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy", **options)(function))
    except RuntimeError:  # Nowhere to write a cache.
        return cast(F, numba.njit(error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = theirs


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays. It runs without the interpreter's lock."""
    return _compile(function)


def loop(function: F) -> F:
    """Compile a function that allocates nothing, and so need not count references to its arrays."""
    return _compile(function, _nrt=False)


def step(function: F) -> F:
    """Compile a part of a `loop` into its callers. Python cannot call it."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)
