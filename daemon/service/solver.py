"""A worker process: it reads tasks from standard input and writes results, until the input ends."""

import os
import pickle
import struct
import sys
import threading
import time
import traceback
from typing import BinaryIO

LENGTH = struct.Struct("!Q")
"""A frame is this length, then a pickle. Both ends of the pipe are this daemon's own code."""
_NICENESS = 10
"""Optimisation yields the cores to repair."""
_WATCH_SECONDS = 0.5


def frame(value: object) -> bytes:
    """A value as it goes through the pipe."""
    data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data


def serve(tasks: BinaryIO, results: BinaryIO) -> None:
    """Say None once ready. Then answer each task with its result, or with the text of its error."""
    from ...policies.warming import warm_solving
    from ..planning.optimising import perform

    warm_solving()
    os.nice(_NICENESS)
    answer: object = None
    while True:
        results.write(frame(answer))
        results.flush()
        if not (header := tasks.read(LENGTH.size)):
            return
        try:
            answer = perform(pickle.loads(tasks.read(LENGTH.unpack(header)[0])))
        except Exception:
            answer = traceback.format_exc()


def _end_with(daemon: int) -> None:
    """A killed daemon cannot end its workers, and one that compiles or solves reads no input."""
    while os.getppid() == daemon:
        time.sleep(_WATCH_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with, args=(int(sys.argv[1]),), daemon=True).start()
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not reach the pipe.
    try:
        serve(sys.stdin.buffer, pipe)
    except BrokenPipeError:
        os._exit(0)
