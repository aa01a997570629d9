"""The process that decodes and maps records. It has no environment, and can open no file and no socket.

The kernel ends it when one record takes too much processor time, and it aborts when it runs out of memory.
It reads pickles from standard input and writes pickles; both ends of the pipes are taktd's own code.
"""

import os
import pickle
import resource
import signal
import sys
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import BinaryIO, NamedTuple

from pydantic_core import to_json

from ...schemas.errors import InputError
from ...schemas.values import spell
from ...streams.conversion import Source
from ...streams.log import Record
from .mapping import Mapping
from .wire_formats import Schemas, read_key, read_value

OUT_OF_TIME = signal.SIGPROF
_QUOTED_BYTES = 500
_COMPILE_SECONDS = 10.0
_MOST_EVENTS, _MOST_BYTES = 10_000, 16 * 2**20
"""What one record may become."""
_BATCH_EVENTS, _BATCH_BYTES, _BATCH_SECONDS = 5_000, 8 * 2**20, 1.0
"""A batch ends early once it has reached any of these, so that its transaction stays short."""


class SandboxOptions(NamedTuple):
    """The mapping's text, and what one record may take."""

    text: str
    seconds: float = 1.0
    mebibytes: int = 256
    reads_avro: bool = False

    @property
    def reads_key(self) -> bool:
        """A key that the mapping never looks at is not decoded, so it may be of any format."""
        return "$key" in self.text


class Failure(NamedTuple):
    """Why a record has no outputs, and the start of its value."""

    code: str
    message: str
    quoted: str


Result = list[str] | Failure
"""What the mapping made of one record: its outputs as JSON, or none."""


def quoted(value: bytes | None) -> str:
    return (value or b"")[:_QUOTED_BYTES].decode(errors="replace")


def serve(calls: BinaryIO, results: BinaryIO) -> None:
    """Answer the options with None or a complaint. Then answer each batch with some results, and None."""

    def say(value: Result | str | None) -> None:
        pickle.dump(value, results)
        results.flush()

    options: SandboxOptions = pickle.load(calls)
    _confine(options)
    signal.setitimer(signal.ITIMER_PROF, _COMPILE_SECONDS)
    try:
        mapping = Mapping(options.text)
    except InputError as error:
        return say(str(error))
    say(None)
    while True:
        signal.setitimer(signal.ITIMER_PROF, 0)
        source, records, schemas = pickle.load(calls)
        events, size, deadline = 0, 0, time.monotonic() + _BATCH_SECONDS
        for record in records:
            signal.setitimer(signal.ITIMER_PROF, options.seconds)
            say(result := _map(mapping, source, record, schemas, options.reads_key))
            events, size = events + len(result), size + sum(map(len, result))
            if events >= _BATCH_EVENTS or size >= _BATCH_BYTES or time.monotonic() > deadline:
                break
        say(None)


def _confine(options: SandboxOptions) -> None:
    """Nothing can be imported afterwards."""
    if options.reads_avro:
        import_module(".avro", __package__)
    os.environ.clear()
    signal.signal(OUT_OF_TIME, signal.SIG_DFL)
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    limits = {
        resource.RLIMIT_AS: in_use + options.mebibytes * 2**20,
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_NOFILE: 0,
    }
    for kind, limit in limits.items():
        hard = resource.getrlimit(kind)[1]
        resource.setrlimit(kind, (limit if hard == resource.RLIM_INFINITY else min(limit, hard),) * 2)


def _map(mapping: Mapping, source: Source, record: Record, schemas: Schemas, with_key: bool) -> Result:
    text = None
    try:
        text = to_json(read_value(record.value, schemas))
        key = read_key(record.key, schemas) if with_key else None
        headers = {name: content.decode(errors="replace") for name, content in record.headers}
        logged = spell(record.time) if record.time else None
        variables = to_json([key, source.topic, source.partition, record.position, logged, headers])
        return _outputs(mapping, (b"%s,%s]" % (variables[:-1], text)).decode())
    except InputError as error:
        code, message = error.code, str(error)
    except (RuntimeError, OverflowError, ValueError) as error:
        code, message = "malformed", f"the record cannot be read: {error}"
    return Failure(code, message, quoted(text or record.value))


def _outputs(mapping: Mapping, arguments: str) -> list[str]:
    outputs, size = [], 0
    for output in mapping.outputs(arguments):
        outputs.append(output)
        if len(outputs) > _MOST_EVENTS or (size := size + len(output)) > _MOST_BYTES:
            limit = f"{_MOST_EVENTS:,} events or {_MOST_BYTES // 2**20} MiB"
            raise InputError(f"the mapping gives more than {limit} for one record", "limit")
    return outputs


def main() -> None:
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):  # The bridge has ended.
        try:
            serve(sys.stdin.buffer, sys.stdout.buffer)
        except MemoryError:
            os.abort()  # As jq does.
    os._exit(0)
