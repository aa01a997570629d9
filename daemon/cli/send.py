"""`taktd send`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Annotated

from typer import Exit, Option

from ...schemas.errors import InputError
from ...schemas.jsonlines import addressed, message_numbers
from ...schemas.text import read_bytes
from ...streams.receipts import Document, Summary, read_timeout
from ..client import Client
from ..settings import Settings, load_settings
from . import flags, terminal


def send(
    events: flags.Events = flags.STANDARD_STREAM,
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
    rejected, held, warnings = (
        [one for answer in answers for one in answer.get(kind, ())]
        for kind in ("rejections", "held", "warnings")
    )
    _print_by_line({"rejected": rejected, "held": held, "warning": _each_once(warnings)})
    counts = {
        "applied": sum(answer.get("applied", 0) for answer in answers),
        "dropped as repeats": sum(answer.get("duplicates", 0) for answer in answers),
        "held": len(held),
        "rejected": len({one["line"] for one in rejected}),
        "pending": sum(answer.get("pending", 0) for answer in answers),
    }
    told = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    print(f"Sent {sent:,} events: {told}")
    if counts["pending"]:
        terminal.complain("taktd: the pending events are logged, but no daemon answered for them in time")
    if counts["rejected"] or counts["pending"]:
        raise Exit(1)


def _each_once(warnings: list[Document]) -> list[Document]:
    """Merge the warnings that say the same of one shop."""
    alike = defaultdict(list)
    for warning in warnings:
        alike[warning["shop"], warning["message"]].append(warning)
    return [
        first | {"message": f"{first['message']}; likewise {len(rest):,} more"} if rest else first
        for first, *rest in alike.values()
    ]


def _print_by_line(messages: dict[str, list[Document]]) -> None:
    labelled = [(word, one) for word, ones in messages.items() for one in ones]
    for word, one in sorted(labelled, key=lambda pair: pair[1]["line"]):
        code = f" ({one['code']})" if "code" in one else ""
        terminal.complain(f"line {one['line']}: {word}{code}: {one['message']}")
