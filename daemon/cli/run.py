"""`taktd run`."""

import asyncio
from typing import Annotated

from typer import Option

from ..settings import load_settings
from . import flags


def run(
    broker: flags.Broker = None,
    app: flags.App = None,
    data: flags.Data = None,
    listen: flags.Listen = None,
    clock: Annotated[
        str | None, Option(metavar="wall|event", help="What moves time; by default wall.")
    ] = None,
    workers: Annotated[
        int | None, Option(help="Solver processes; by default 1, which uses up to 8 cores.")
    ] = None,
    models: flags.Models = None,
    policy: flags.PolicyFile = None,
    assignments: flags.Assignments = None,
    config: flags.Config = None,
) -> None:
    """Run the daemon: on Kafka with --broker, else on the embedded log."""
    settings = load_settings(
        config,
        broker=broker,
        app=app,
        data=data,
        listen=listen,
        clock=clock,
        workers=workers,
        models=models,
        policy=policy,
    )
    defaults = flags.defaults_of(settings, assignments)

    from ..app import configure_logging, serve_until_stopped

    configure_logging(settings.log_format)
    asyncio.run(serve_until_stopped(settings, defaults))
