"""`taktd export`, `taktd import` and `taktd backup`."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...schemas.errors import InputError
from ...streams import embedded_file
from ...streams.log import Contents
from ..settings import Settings, load_settings
from . import flags, terminal


def _settings(config: Path | None, broker: str | None, app: str | None, data: Path | None) -> Settings:
    """`--data` means the embedded log, even where a variable or a file names a broker."""
    if broker is not None and data is not None:
        raise InputError("give --broker or --data, not both")
    settings = load_settings(config, broker=broker, app=app, data=data)
    return settings if data is None else settings.model_copy(update={"broker": None})


def _tell(done: str, contents: Contents) -> None:
    terminal.complain(
        f"{done} shops: {len(contents.state):,}; events not yet applied: {len(contents.waiting):,}"
    )


def export(
    output: flags.Output = flags.STANDARD_STREAM,
    broker: flags.Broker = None,
    app: flags.App = None,
    data: flags.Data = None,
    config: flags.Config = None,
) -> None:
    """Write all shops of a stopped app or embedded log to a file, with their waiting events."""
    settings = _settings(config, broker, app, data)
    terminal.require_apart(settings.data / embedded_file.FILE_NAME, output)

    from ..exports.shops import export_lines

    if settings.broker is None:
        contents = embedded_file.read_contents(settings.data)
    else:
        from ...streams.kafka.transfer import read_contents

        contents = read_contents(settings.broker, settings.app, settings.kafka)
    with terminal.writing(output) as file:
        file.writelines(export_lines(contents, settings.limits))
    _tell("Exported", contents)


def import_(
    file: Annotated[Path, Argument(help="What `taktd export` wrote; - is standard input.")],
    broker: flags.Broker = None,
    app: flags.App = None,
    data: flags.Data = None,
    partitions: Annotated[
        int | None, Option(min=1, max=10_000, help="For topics that are created; by default 4.")
    ] = None,
    config: flags.Config = None,
) -> None:
    """Add exported shops to a stopped app or embedded log, which may be new."""
    settings = _settings(config, broker, app, data)

    from ..exports.shops import read_export

    try:
        with nullcontext(sys.stdin.buffer) if file == flags.STANDARD_STREAM else file.open("rb") as lines:
            contents = read_export(lines)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    if settings.broker is None:
        embedded_file.write_contents(settings.data, contents)
    else:
        from ...streams.kafka.transfer import write_contents

        options = settings.kafka.model_copy(update={"partitions": partitions or settings.kafka.partitions})
        write_contents(settings.broker, settings.app, options, contents)
    _tell("Imported", contents)


def backup(
    output: Annotated[Path, Option("--output", "-o", help="The file to write.")],
    data: flags.Data = None,
    config: flags.Config = None,
) -> None:
    """Copy the embedded log as it is at one moment. The daemon may go on running."""
    settings = _settings(config, None, None, data)
    if settings.broker is not None or output == flags.STANDARD_STREAM:
        raise InputError("a backup goes from the embedded log to a file: give --data and --output")
    terminal.require_apart(settings.data / embedded_file.FILE_NAME, output)
    embedded_file.back_up(settings.data, output)
    terminal.complain(f"Wrote {output}")
