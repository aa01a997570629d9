"""`taktd send` and `taktd tail`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...schemas.jsonlines import addressed
from ...schemas.text import read_bytes
from ..client import Client
from ..settings import load_settings
from . import flags, terminal


def send(
    events: Annotated[
        Path, Argument(help="Events as JSON Lines; - is standard input.")
    ] = flags.STANDARD_STREAM,
    broker: flags.Broker = None,
    app: flags.App = None,
    url: flags.Url = None,
    config: flags.Config = None,
) -> None:
    """Send a file of events to Kafka, or to a daemon over HTTP."""
    settings = load_settings(config, broker=broker, app=app, url=url)
    messages = addressed(read_bytes(events, settings.limits), settings.limits)
    with terminal.progress() as bars:
        tracked = bars.track(messages, description="Sending")
        if settings.broker is None or url is not None:
            Client(settings).send(value for _, value in tracked)
        else:
            from ...streams.kafka import clients

            clients.send(settings.broker, settings.app, settings.kafka, tracked)
    print(f"Sent {len(messages):,} events")


def tail(
    shop: Annotated[str | None, Option(help="Only this shop.")] = None,
    rejected: Annotated[bool, Option("--rejected", help="Show rejections instead of segments.")] = False,
    follow: Annotated[bool, Option(help="Wait for more, or stop at the end.")] = True,
    broker: flags.Broker = None,
    app: flags.App = None,
    url: flags.Url = None,
    config: flags.Config = None,
) -> None:
    """Print the segments from the first on, a line each."""
    settings = load_settings(config, broker=broker, app=app, url=url)
    if settings.broker is None or url is not None:
        lines = Client(settings).tail(shop, rejected=rejected, follow=follow)
    else:
        from ...streams.kafka import clients

        lines = clients.tail(
            settings.broker,
            settings.app,
            settings.kafka,
            topic="rejected" if rejected else "segments",
            shop=shop,
            follow=follow,
        )
    for line in lines:
        sys.stdout.buffer.write(line + b"\n")
        sys.stdout.buffer.flush()
