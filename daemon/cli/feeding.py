"""`taktd send` and `taktd tail`."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ...schemas.errors import InputError
from ...schemas.jsonlines import addressed, message_numbers
from ...schemas.text import read_bytes
from ..client import Client
from ..service.summary import Document, Summary, read_timeout
from ..settings import Settings, load_settings
from . import flags, terminal


def send(
    events: Annotated[
        Path, Argument(help="Events as JSON Lines; - is standard input.")
    ] = flags.STANDARD_STREAM,
    wait: Annotated[
        bool, Option("--wait", help="Tell what became of them, and exit with 1 if any was rejected.")
    ] = False,
    timeout: Annotated[
        float | None, Option(metavar="SECONDS", help="How long --wait waits for an answer; by default 30.")
    ] = None,
    broker: flags.Broker = None,
    app: flags.App = None,
    url: flags.Url = None,
    config: flags.Config = None,
) -> None:
    """Send a file of events to Kafka, or to a daemon over HTTP."""
    if timeout is not None and not wait:
        raise InputError("--timeout needs --wait")
    settings, seconds = load_settings(config, broker=broker, app=app, url=url), read_timeout(timeout)
    broker = settings.broker if url is None else None
    data = read_bytes(events, settings.limits)
    messages = addressed(data, settings.limits)
    with terminal.progress() as bars:
        tracked = bars.track(messages, description="Sending")
        if wait:
            answers = list(_send_and_wait(settings, broker, tracked, message_numbers(data), seconds))
        else:
            _send(settings, broker, tracked)
    if wait:
        _report(len(messages), answers)
    else:
        print(f"Sent {len(messages):,} events")


def _send(settings: Settings, broker: str | None, messages: Iterable[tuple[str, bytes]]) -> None:
    if broker is None:
        Client(settings).send(value for _, value in messages)
    else:
        from ...streams.kafka import clients

        clients.send(broker, settings.app, settings.kafka, messages)


def _send_and_wait(
    settings: Settings,
    broker: str | None,
    messages: Iterable[tuple[str, bytes]],
    lines: list[int],
    seconds: float,
) -> Iterator[Document]:
    if broker is None:
        yield from Client(settings).send_and_wait((value for _, value in messages), lines, seconds)
        return
    from ...streams.kafka import clients

    summary = Summary(lines)
    with closing(
        clients.send_with_tickets(broker, settings.app, settings.kafka, messages, seconds)
    ) as receipts:
        while summary.pending and (receipt := next(receipts, None)):
            summary.add(receipt)
    yield summary.answer()


def _report(sent: int, answers: list[Document]) -> None:
    """Print what became of the events, and exit with 1 unless all are known and none is rejected."""
    kinds = {"rejections": "rejected", "held": "held", "warnings": "warning"}
    told = [(word, one) for kind, word in kinds.items() for answer in answers for one in answer.get(kind, ())]
    for word, one in sorted(told, key=lambda pair: pair[1]["line"]):
        code = f" ({one['code']})" if "code" in one else ""
        terminal.complain(f"line {one['line']}: {word}{code}: {one['message']}")
    counts = {
        "applied": sum(answer.get("applied", 0) for answer in answers),
        "dropped as repeats": sum(answer.get("duplicates", 0) for answer in answers),
        **{word: len({one["line"] for kind, one in told if kind == word}) for word in ("held", "rejected")},
        "pending": sum(answer.get("pending", 0) for answer in answers),
    }
    print(
        f"Sent {sent:,} events: " + ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    )
    if counts["pending"]:
        terminal.complain(
            "taktd: the pending events are logged, but no daemon told in time what became of them"
        )
    if counts["rejected"] or counts["pending"]:
        raise Exit(1)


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
