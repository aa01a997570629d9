"""A worker process: it reads calls from standard input and writes their results, until the input ends."""

import os
import pickle
import signal
import struct
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import Any, BinaryIO

LENGTH = struct.Struct("!Q")
"""A frame is this length, then a pickle. Both ends of the pipe are this daemon's own code."""
PREEMPT = signal.SIGUSR1
"""Asks the worker to end a solve or a slice at once. Other calls take no notice."""
SIDE = "side"
"""The argument that has a worker load the search for side constraints as it starts."""
_WATCH_SECONDS = 0.1
_CONTROL_GROUP = Path("/sys/fs/cgroup")
_MOST_MEMORY = 0.92


class _Parts(list[memoryview]):
    """Pickle hands over a large array as it is, without a copy."""

    def write(self, data: Any) -> None:
        self.append(pickle.PickleBuffer(data).raw())


def frame(value: object) -> list[memoryview]:
    """A value as it goes through the pipe."""
    parts = _Parts()
    pickle.dump(value, parts, pickle.HIGHEST_PROTOCOL)
    return [memoryview(LENGTH.pack(sum(map(len, parts)))), *parts]


def serve(calls: BinaryIO, results: BinaryIO, niceness: int, *, side: bool) -> None:
    """Answer each call with its result, its `InputError` or its fault's text.

    First say None after each step of the start. Before each answer, say None when the call has come, and
    again when it has loaded what it needs.
    """
    from ...policies.warmup import solving_steps
    from ...schemas.errors import InputError
    from .worker_calls import PREEMPTION

    def say(value: object) -> None:
        results.writelines(frame(value))
        results.flush()

    signal.signal(PREEMPT, lambda *_: PREEMPTION.event.set())
    *early, last = solving_steps(side=side)
    for step in early:
        step()
        say(None)
    last()
    os.nice(niceness)
    say(None)
    while header := calls.read(LENGTH.size):
        try:
            load = pickle.loads(calls.read(LENGTH.unpack(header)[0]))
            say(None)
            work = load()
            say(None)
            answer = work()
        except InputError as error:
            answer = InputError(str(error), error.code)
        except Exception:
            answer = traceback.format_exc()
        PREEMPTION.event = threading.Event()
        say(answer)


def is_short_of_memory(group: Path = _CONTROL_GROUP) -> bool:
    """Whether the container is close to its limit, by the memory that cannot be reclaimed."""
    try:
        limit = int((group / "memory.max").read_text())
        used = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        return int(used["anon"]) + int(used["shmem"]) > _MOST_MEMORY * limit
    except (OSError, ValueError, KeyError):
        return False


def _end_with(daemon: int) -> None:
    """A killed daemon cannot end its workers, and one that compiles or solves reads no input.

    A worker also gives way before memory runs out, since Kubernetes would then kill the daemon too.
    """
    while os.getppid() == daemon:
        if is_short_of_memory():
            print("taktd: a worker ends, since the container is short of memory", file=sys.stderr, flush=True)
            break
        time.sleep(_WATCH_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with, args=(int(sys.argv[1]),), daemon=True).start()
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not reach the pipe.
    try:
        serve(sys.stdin.buffer, pipe, int(sys.argv[2]), side=SIDE in sys.argv)
    except BrokenPipeError:
        os._exit(0)
