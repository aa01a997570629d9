"""Running a mapping in a process of its own, which a record may end without harm to the bridge."""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from ...schemas.errors import InputError
from ...streams.conversion import Source
from ...streams.log import Record
from . import sandbox_process
from .sandbox_process import OUT_OF_TIME, Failure, Result, SandboxOptions, quoted
from .wire_formats import Schemas

_COMMAND = (sys.executable, "-P", "-c", f"from {sandbox_process.__name__} import main; main()")
_NEEDED_TO_START = ("HOME", "LD_LIBRARY_PATH", "PYTHONHOME", "PYTHONPATH", "PYTHONUSERBASE")
_OUT_OF_MEMORY = (signal.SIGABRT, signal.SIGSEGV)
_ENDED = (EOFError, pickle.UnpicklingError, BrokenPipeError)


class Sandbox:
    """Blocks; use it from one thread. Construction raises `InputError` for a mapping that cannot be used."""

    def __init__(self, options: SandboxOptions) -> None:
        self._options = options
        self._start()

    def _start(self) -> None:
        variables = {name: os.environ[name] for name in _NEEDED_TO_START if name in os.environ}
        self._process = subprocess.Popen(
            _COMMAND,
            bufsize=2**16,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=variables | {"OPENBLAS_NUM_THREADS": "1"},  # fastavro imports numpy.
            start_new_session=True,  # A terminal's Ctrl-C is for the bridge.
        )
        try:
            self._send(self._options)
            complaint = self._receive()
        except _ENDED:
            complaint = f"the mapping cannot be compiled: {self._cause(self._reap())[1]}"
        if complaint is not None:
            self.close()
            raise InputError(complaint)

    def run(self, source: Source, records: Sequence[Record], schemas: Schemas) -> Iterator[Result]:
        """The results of the first records, at least one, each as soon as it is there. Take all of them."""
        done = 0
        while not done:
            if is_new := self._process.returncode is not None:
                self._start()
            try:
                self._send((source, records, schemas))
                while (result := self._receive()) is not None:
                    done += 1
                    yield result
            except _ENDED:
                status = self._reap()
                # Unless time ran out, earlier records or a signal from outside may be to blame.
                if done < len(records) and (status == -OUT_OF_TIME or (is_new and not done)):
                    yield Failure(*self._cause(status), quoted(records[done].value))
                    return

    def _cause(self, status: int) -> tuple[str, str]:
        if status == -OUT_OF_TIME:
            return "limit", f"the mapping takes more than {self._options.seconds:g} s (--time-limit)"
        if -status in _OUT_OF_MEMORY:
            return "limit", f"the mapping needs more than {self._options.mebibytes} MiB (--memory-limit)"
        return "internal", f"the mapping's process ended with status {status}"

    def _send(self, value: object) -> None:
        assert self._process.stdin is not None
        self._process.stdin.write(pickle.dumps(value))
        self._process.stdin.flush()

    def _receive(self) -> Any:
        assert self._process.stdout is not None
        return pickle.load(self._process.stdout)

    def _reap(self) -> int:
        """Close the pipes, and return the exit status."""
        with suppress(BrokenPipeError), self._process:
            pass
        return self._process.wait()

    def close(self) -> None:
        """Any thread may."""
        self._process.kill()
        self._reap()
