"""How hot loops are compiled and cached."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])
_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)
PADDED = 16
"""The length of an array of a few counters, so that no two threads share their cache line."""

signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)
"""Casts within kernels. An unsigned index is not tested for being negative."""
Nodes = NDArray[np.uint32]
"""Unsigned, which spares compiled code the test for a negative index."""


@cache
def _imports(path: Path) -> list[Path]:
    """The files that a file imports at its top, by relative imports: modules, and packages that re-export."""
    files = []
    for dots, module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        source = path.parents[len(dots) - 1].joinpath(*module.split("."))
        files += [source.with_suffix(".py")] if module else []
        files += [source / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names))]
    return [file for file in files if file.is_file()]


@cache
def _cache_folder(path: Path) -> str:
    """A folder for this source and all that it imports: numba alone would miss a change in a callee."""
    sources = [path]
    for source in sources:
        sources += [file for file in dict.fromkeys(_imports(source)) if file not in sources]
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(numba.config.CACHE_DIR or os.path.join(home, "taktd"), digest.hexdigest()[:16])


def _compile(function: F, **options: bool) -> F:
    ours = _cache_folder(Path(function.__code__.co_filename))
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, ours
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


def inlined(function: F) -> F:
    """Compile a `step` that Python can call too."""
    return _compile(function, _nrt=False, forceinline=True)


def step(function: F) -> F:
    """Compile a part of a `loop` into its callers. Python cannot call it."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)
