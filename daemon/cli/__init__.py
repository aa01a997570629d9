"""The `taktd` command. Commands import what they need as they run, so that help and errors come quickly."""

import io
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from ...schemas.errors import InputError
from ...streams.log import LogError
from . import policy
from .bridge import bridge
from .check import check
from .compare import compare
from .demo import demo
from .replay import replay
from .run import run
from .send import send
from .simulate import simulate
from .solve import solve
from .sync import sync
from .tail import tail
from .train import train
from .transfer import backup, export, import_

app = typer.Typer(
    help="Keeps a factory's schedule good while the factory changes.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
for command in (demo, run, replay, solve, compare, send, sync, tail, simulate, check, train, backup, export):
    app.command()(command)
app.command()(bridge)
app.command("import")(import_)
app.add_typer(policy.app, name="policy")


def _tell_version(is_asked: bool) -> None:
    if is_asked:
        print(f"taktd {version('taktd')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_tell_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run a command. Bad input exits with 2, and a log that cannot be used with 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # The locale may lack a character of a shop's id.
    try:
        app()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, LogError, OSError) as error:
        print(f"taktd: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
