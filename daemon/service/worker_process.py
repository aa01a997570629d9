"""A worker process: it reads calls from standard input and writes their results, until the input ends."""

import os
import pickle
import signal
import struct
import sys
import threading
import time
import traceback
from typing import BinaryIO

LENGTH = struct.Struct("!Q")
"""A frame is this length, then a pickle. Both ends of the pipe are this daemon's own code."""
PREEMPT = signal.SIGUSR1
"""Asks the worker to end a slice of background optimisation at once. Other calls take no notice."""
_WATCH_SECONDS = 0.5


def frame(value: object) -> bytes:
    """A value as it goes through the pipe."""
    data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data


def serve(calls: BinaryIO, results: BinaryIO, niceness: int) -> None:
    """Say None once ready. Then answer each call with its result, its `InputError` or its fault's text.

    Before that answer, say None when the call has come, and again when it has loaded what it needs.
    """
    from ...policies.warmup import warm_solving
    from ...schemas.errors import InputError
    from .worker_calls import PREEMPTION

    def say(value: object) -> None:
        results.write(frame(value))
        results.flush()

    signal.signal(PREEMPT, lambda *_: PREEMPTION.event.set())
    warm_solving()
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
        serve(sys.stdin.buffer, pipe, int(sys.argv[2]))
    except BrokenPipeError:
        os._exit(0)
