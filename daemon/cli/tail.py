"""`taktd tail`."""

import sys
from typing import Annotated

from typer import Option

from ..client import Client
from ..settings import load_settings
from . import flags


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
