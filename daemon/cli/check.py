"""`taktd check`."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, TypeVar

from pydantic import ValidationError
from typer import Argument, Exit, Option

from ...schemas.decoding import DEFAULT_SHOP, decode_event
from ...schemas.errors import InputError, explain
from ...schemas.events import Event
from ...schemas.instances.options import SheetOptions
from ...schemas.jsonlines import split_messages
from ...schemas.limits import Limits
from ...schemas.plans import PlanFile
from ...schemas.segments import Output, Rejection, Segment
from ...schemas.text import read_bytes
from ...schemas.values import read_instant
from ..settings import load_settings
from . import flags, terminal

M = TypeVar("M", bound=Output)
_SHOWN = 50


def check(
    source: Annotated[Path, Argument(metavar="INPUT", help="An instance, or events as JSON Lines.")],
    result: Annotated[
        Path, Argument(metavar="OUTPUT", help="Its plan as JSON, or their segments as JSON Lines.")
    ],
    partial: Annotated[
        bool, Option("--partial", help="The stream is still running, so work may be uncommitted.")
    ] = False,
    rejected: Annotated[
        Path | None, Option(help="Rejections as JSON Lines; their events are left out.")
    ] = None,
    form: flags.Format = None,
    buffers: Annotated[
        str | None, Option(help="For a plan: unlimited, blocking or blocking-swap; by default the file's.")
    ] = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    dates: flags.Dates = None,
    timezone: flags.Timezone = None,
    start: flags.Start = None,
    sheet: flags.Sheet = None,
    columns: flags.Columns = None,
    unit: flags.Unit = None,
    due_day: flags.DueDay = None,
    repeats: flags.Repeats = None,
    releases: flags.Releases = None,
) -> None:
    """Verify a plan or a stream of segments, with none of the planner's code. A violation exits with 1."""
    from ...schemas.instances.reading import is_spreadsheet, read_instance
    from ..check.plan import check_plan
    from ..check.stream import check_stream

    limits = load_settings().limits
    messages = split_messages(read_bytes(result, limits))
    if len(messages) == 1 and b'"operations"' in messages[0][1] and b'"seq"' not in messages[0][1]:
        plan = _read(PlanFile, result, messages)[0]
        options = SheetOptions(
            encoding,
            decimal,
            dates,
            timezone,
            start,
            sheet,
            tuple(columns or ()),
            unit,
            due_day,
            repeats,
            releases,
        )
        instance = read_instance(source, form, replace(options, default_start=_origin(plan)), limits)
        terminal.tell_account(instance.account)
        verdict = check_plan(instance.with_buffers(buffers), plan)
    elif is_spreadsheet(source):
        raise InputError(f"{result} is no plan in JSON, which is what a spreadsheet is checked against")
    elif buffers is not None:
        raise InputError("--buffers is for a plan; a stream states its buffers in shop.configured")
    else:
        lines = dict(split_messages(read_bytes(source, limits)))
        events = _events(source, lines, limits)
        refusals = (
            _read(Rejection, rejected, split_messages(read_bytes(rejected, limits))) if rejected else []
        )
        meant = [_lines_meant(rejection, lines, events) for rejection in refusals]
        refused = set().union(*meant)
        left_out = [index for index, number in enumerate(events) if number in refused]
        segments, exhaustive = _read(Segment, result, messages), bool(meant) and all(meant)
        verdict = check_stream(list(events.values()), segments, not partial, left_out, exhaustive)
    for violation in verdict.violations[:_SHOWN]:
        print(terminal.printable(f"{violation.rule}: {violation.message}"))
    if verdict.violations:
        print(f"Violations: {len(verdict.violations):,}")
        raise Exit(1)
    terminal.summarise("Feasible", {term: f"{value:.12g}" for term, value in verdict.terms.items()})


def _origin(plan: PlanFile) -> datetime | None:
    """What was the present when a plant was planned."""
    origin = read_instant(plan.origin) if plan.origin else None
    return origin if origin and origin.tzinfo else None


def _read(model: type[M], path: Path, messages: list[tuple[int, bytes]]) -> list[M]:
    read = []
    for number, value in messages:
        try:
            read.append(model.model_validate_json(value))
        except ValidationError as error:
            raise InputError(f"{path}, line {number}: {explain(error)}") from None
    return read


def _lines_meant(rejection: Rejection, lines: dict[int, bytes], events: dict[int, Event]) -> set[int]:
    """The line that `taktd replay` gives as the offset, if it has that text; else those with the id."""
    if rejection.event and lines.get(rejection.offset, b"").startswith(rejection.event.encode()):
        return {rejection.offset}
    same = (number for number, event in events.items() if rejection.id and event.id == rejection.id)
    return {number for number in same if (events[number].shop or DEFAULT_SHOP) == rejection.shop}


def _events(path: Path, lines: dict[int, bytes], limits: Limits) -> dict[int, Event]:
    """By their lines, the events that can be read. The planner has rejected the others."""
    events = {}
    for number, value in lines.items():
        try:
            events[number] = decode_event(value, limits)
        except InputError as error:
            terminal.complain(f"{path}, line {number} is left out: {error}")
    return events
