"""Running a kernel as the Python that it is written in, while another thread compiles it."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import FunctionType, ModuleType
from typing import Any

from numba.extending import is_jitted

_PACKAGE = __name__.partition(".")[0]
_this_thread = threading.local()


@cache
def _uncompiled(module: ModuleType) -> ModuleType:
    """A copy in which kernels are plain functions. The compiler needs the module itself as it is."""
    copy = ModuleType(module.__name__)
    for name, value in vars(module).items():
        setattr(copy, name, value)
        if is_jitted(value):
            function, home = value.py_func, sys.modules[value.py_func.__module__]
            names = vars(copy if home is module else _uncompiled(home))
            setattr(copy, name, FunctionType(function.__code__, names, name, function.__defaults__))
        elif isinstance(value, ModuleType) and value.__name__.startswith(f"{_PACKAGE}."):
            setattr(copy, name, _uncompiled(value))
    return copy


@contextmanager
def interpreted(module: ModuleType, name: str, most_operations: int) -> Iterator[None]:
    """Meanwhile the module's kernel of that name runs as Python, unless its thread is `compiling`.

    Its first argument is a problem. A larger one waits for the compiler, which is then quicker.
    """
    kernel, as_python = getattr(module, name), getattr(_uncompiled(module), name)

    def stand_in(problem: Any, *arguments: Any) -> Any:
        is_compiled = getattr(_this_thread, "compiles", False) or problem.size > most_operations
        return (kernel if is_compiled else as_python)(problem, *arguments)

    setattr(module, name, stand_in)
    try:
        yield
    finally:
        setattr(module, name, kernel)


@contextmanager
def compiling() -> Iterator[None]:
    """Meanwhile this thread calls the kernels themselves."""
    _this_thread.compiles = True
    try:
        yield
    finally:
        _this_thread.compiles = False
