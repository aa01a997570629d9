"""`taktd bridge`."""

import asyncio
import signal
import sys
from collections.abc import Coroutine
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from ...schemas.decoding import decode_event, unread_fields
from ...schemas.errors import InputError, prefixed
from ...schemas.limits import Limits
from ...schemas.segments import Rejection, ShopWarning
from ...schemas.text import read_bytes, read_text
from ..settings import load_settings
from . import flags, terminal

if TYPE_CHECKING:
    from ..bridge.converter import Converter


def bridge(
    mapping: Annotated[Path, Option("--map", metavar="FILE", help="A jq program: a record in, events out.")],
    sources: Annotated[
        list[str] | None, Option("--from", metavar="TOPIC", help="A topic to read; repeatable.")
    ] = None,
    dry_run: Annotated[
        Path | None, Option(metavar="FILE", help="Map these records (JSON Lines) and print the events.")
    ] = None,
    registry: Annotated[str | None, Option(metavar="URL", help="The schema registry, for Avro.")] = None,
    registry_login: Annotated[
        Path | None, Option(metavar="FILE", help="Holds USER:PASSWORD for the registry.")
    ] = None,
    name: Annotated[
        str, Option("--name", metavar="NAME", help="Bridges of one name share their work and their offsets.")
    ] = "bridge",
    time_limit: Annotated[
        float,
        Option(
            metavar="SECONDS", min=0.01, max=60, callback=flags.finite, help="Processor time for a record."
        ),
    ] = 1.0,
    memory_limit: Annotated[int, Option(metavar="MIB", min=64, max=2**16, help="Memory for a record.")] = 256,
    broker: flags.Broker = None,
    app: flags.App = None,
    config: flags.Config = None,
) -> None:
    """Turn the records of foreign Kafka topics into events."""
    settings = load_settings(config, broker=broker, app=app)
    if dry_run is None and not (sources and settings.broker):
        raise InputError(
            f"give {'--broker' if sources else '--from TOPIC'}, or try the mapping with --dry-run"
        )
    if registry_login and not registry:
        raise InputError("--registry-login needs --registry")
    if mapping == dry_run == flags.STANDARD_STREAM:
        raise InputError("--map and --dry-run cannot both be standard input")

    from ..bridge.converter import Converter
    from ..bridge.registry import Registry
    from ..bridge.sandbox_process import SandboxOptions

    options = SandboxOptions(read_text(mapping, settings.limits), time_limit, memory_limit)
    client = Registry(registry, registry_login) if registry else None
    with prefixed(mapping):
        converter = Converter(options, settings.limits, name, client)
    with closing(converter):
        if dry_run is not None:
            return _dry_run(converter, dry_run, sources[0] if sources else "dry-run", settings.limits)

        from ...streams.kafka.bridge import KafkaBridge
        from ..app import configure_logging

        configure_logging(settings.log_format)
        relay = KafkaBridge(settings.broker or "", settings.app, settings.kafka, name, sources or ())
        return asyncio.run(_until_signalled(relay.serve(converter.convert)))


async def _until_signalled(work: Coroutine[Any, Any, None]) -> None:
    task = asyncio.create_task(work)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, lambda: task.cancelling() or task.cancel())
    with suppress(asyncio.CancelledError):
        await task


def _dry_run(converter: "Converter", path: Path, topic: str, limits: Limits) -> None:
    """Print the events, and on standard error what is wrong. Exit with 1 if a record is rejected."""
    from ..bridge.record_file import read_records

    data, events, rejected = read_bytes(path, limits), 0, 0
    with prefixed(path):
        if not (records := list(read_records(data, topic))):
            raise InputError("the file is empty: it has no records")
    with terminal.telling_warnings() as warn:
        for line, source, record in records:
            [converted] = converter.convert(source, [record], sys.maxsize)
            if isinstance(converted, Rejection):
                terminal.tell_rejections([converted.model_copy(update={"offset": line})])
                rejected += 1
                continue
            for shop, value in converted:
                sys.stdout.buffer.write(value + b"\n")
                events += 1
                for code, message in dict.fromkeys(unread_fields(decode_event(value, limits))):
                    warn(ShopWarning(shop=shop, code=code, message=message, offset=line))
            sys.stdout.buffer.flush()
    terminal.complain(f"Records: {len(records):,}; events: {events:,}; rejected: {rejected:,}")
    if rejected:
        raise Exit(1)
