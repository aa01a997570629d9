"""Keeping the pauses of Python's garbage collector short, however large the shops are.

A full collection stops every thread for a time that grows with the live objects. So those that have survived
a long one are frozen: later ones pass them over. They are still freed when nothing refers to them.
"""

import ctypes
import gc
import time
from contextlib import suppress

_LONG_SECONDS = 0.015
_GLIBC_ARENA_MAX = -8
_began = 0.0


def _freeze_after_long_pause(phase: str, details: dict[str, int]) -> None:
    global _began
    if phase == "start":
        _began = time.thread_time()
    elif details["generation"] == 2 and time.thread_time() - _began > _LONG_SECONDS:
        gc.freeze()


def tune() -> None:
    """Also has all threads share one heap, so that each can use the arrays that another has freed."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).mallopt(_GLIBC_ARENA_MAX, 1)
    gc.freeze()  # The libraries' objects never die.
    gc.set_threshold(10_000, 10, 1)
    gc.callbacks.append(_freeze_after_long_pause)


def release() -> None:
    """Large shops have been dropped. Their objects refer to each other, so a collection must see them."""
    gc.unfreeze()
