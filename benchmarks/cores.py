"""Several runs at a time, without letting them share a core."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue


def side_by_side(runs: Iterable[Callable[..., float]]) -> list[float]:
    """The runs' results. Each is called with a `core` that no other has meanwhile."""
    cores: SimpleQueue[int] = SimpleQueue()
    for core in os.sched_getaffinity(0):
        cores.put(core)

    def confined(run: Callable[..., float]) -> float:
        core = cores.get()
        try:
            return run(core=core)
        finally:
            cores.put(core)

    with ThreadPoolExecutor(cores.qsize()) as pool:
        return list(pool.map(confined, runs))
