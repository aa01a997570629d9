"""Several runs at a time, without letting them share a core."""

import multiprocessing
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from queue import SimpleQueue
from typing import TypeVar

T = TypeVar("T")


def side_by_side(runs: Iterable[Callable[..., T]]) -> list[T]:
    """The runs' results. Each is called with a `core` that no other has meanwhile."""
    cores: SimpleQueue[int] = SimpleQueue()
    for core in os.sched_getaffinity(0):
        cores.put(core)

    def confined(run: Callable[..., T]) -> T:
        core = cores.get()
        try:
            return run(core=core)
        finally:
            cores.put(core)

    with ThreadPoolExecutor(cores.qsize()) as pool:
        return list(pool.map(confined, runs))


def in_processes(calls: Iterable[Callable[[], T]], warm: Callable[[], None]) -> list[T]:
    """The calls' results, from a process per core. Each starts there, as taktd counts cores at import."""
    cores, pools = os.sched_getaffinity(0), {}
    with ExitStack() as stack:
        for core in cores:
            os.sched_setaffinity(0, {core})
            pools[core] = stack.enter_context(multiprocessing.get_context("spawn").Pool(1, warm))
        os.sched_setaffinity(0, cores)
        return side_by_side(partial(lambda call, core: pools[core].apply(call), call) for call in calls)
