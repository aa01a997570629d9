"""`taktd simulate`."""

import os
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...schemas.errors import prefixed
from ...schemas.events import Buffers
from ...schemas.instances.instance import Instance
from ...schemas.instances.options import SheetOptions
from ...schemas.segments import Segment
from ...schemas.values import EPOCH, read_instant
from ..settings import load_settings
from . import flags, terminal


def simulate(
    instance: Annotated[Path | None, Argument(help="Take the machines and jobs from this file.")] = None,
    output: flags.Output = flags.STANDARD_STREAM,
    segments: Annotated[Path | None, Option(help="Also write the segments that the floor executed.")] = None,
    seed: flags.Seed = 0,
    shop: Annotated[str, Option(help="The shop's id.")] = "plant",
    hours: Annotated[
        float,
        Option(min=0, max=10_000, callback=flags.finite, help="How long orders arrive and machines fail."),
    ] = 8,
    machines: Annotated[int, Option(min=1, max=2_000)] = 9,
    load: Annotated[
        float, Option(min=0, max=10, callback=flags.finite, help="Arriving work over machine time.")
    ] = 0.85,
    backlog: Annotated[int, Option(min=1, max=100_000, help="The jobs that wait at the start.")] = 10,
    breakdowns: Annotated[
        float, Option(min=0, max=100, callback=flags.finite, help="Per machine and hour.")
    ] = 0.05,
    noise: Annotated[
        float, Option(min=0, max=1, callback=flags.finite, help="The spread of true durations.")
    ] = 0.15,
    shifts: Annotated[bool, Option("--shifts", help="Give the machines calendars.")] = False,
    setups: Annotated[bool, Option("--setups", help="Give the jobs families, with changeovers.")] = False,
    operators: Annotated[
        int, Option(min=0, max=2_000, help="Each operation needs one who has its skill.")
    ] = 0,
    absences: Annotated[
        float, Option(min=0, max=100, callback=flags.finite, help="Per resource and hour.")
    ] = 0,
    materials: Annotated[int, Option(min=0, max=1_000, help="Each job consumes one of them.")] = 0,
    links: Annotated[
        float, Option(min=0, max=1, callback=flags.finite, help="The share of jobs that wait for another.")
    ] = 0,
    capacity: Annotated[
        int, Option(min=1, max=1_000, help="The operations that each machine of the last group holds.")
    ] = 1,
    transfer_batches: Annotated[
        bool, Option("--transfer-batches", help="Let each step start on a quarter of the lot.")
    ] = False,
    buffers: Annotated[Buffers, Option(help="Whether jobs can wait between machines.")] = "unlimited",
    start: Annotated[
        str | None, Option(help="The first instant, or now; by default a Monday morning.")
    ] = None,
    form: flags.Format = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    dates: flags.Dates = None,
    timezone: flags.Timezone = None,
    sheet: flags.Sheet = None,
    columns: flags.Columns = None,
    unit: flags.Unit = None,
    due_day: flags.DueDay = None,
    repeats: flags.Repeats = None,
    releases: flags.Releases = None,
    policy: flags.PolicyFile = None,
    assignments: flags.Assignments = None,
) -> None:
    """Write the events of a simulated factory that executes what taktd commits.

    By default it plans by dispatching, so that a seed always gives the same events.
    """
    from ...schemas.instances.reading import read_instance
    from ..simulator.plant import MONDAY_MORNING, Plant

    settings = load_settings(policy=policy)
    terminal.require_apart(instance or flags.STANDARD_STREAM, output, segments)
    settings.limits.require("id_length", len(shop), "--shop: its length")
    start = datetime.now(UTC).replace(microsecond=0).isoformat() if start == "now" else start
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
    options = replace(options, default_start=MONDAY_MORNING)
    work = read_instance(instance, form, options, settings.limits) if instance else None
    if work:
        terminal.tell_account(work.account)
    work = work.with_buffers(buffers) if work and buffers != "unlimited" else work
    defaults = flags.defaults_of(
        settings, assignments, {"solve": {"engine": "dispatch"}, "fix": {"method": "hint"}}
    )

    from ..planning.planner import Planner
    from ..planning.solve_task import run_solve
    from ..shop.shop import Shop
    from ..simulator import floor

    plant = Plant(
        machines,
        hours,
        load,
        backlog,
        breakdowns=breakdowns,
        noise=noise,
        shifts=shifts,
        setups=setups,
        buffers=buffers,
        operators=operators,
        absences=absences,
        materials=materials,
        links=links,
        capacity=capacity,
        transfer_batches=transfer_batches,
        shop=shop or "plant",
        start=_start(start, work) or MONDAY_MORNING,
    )

    terminal.load_solver()
    planner = Planner(Shop(plant.shop, defaults), "event", run_solve)
    with (
        terminal.writing(output) as events,
        terminal.writing(segments or Path(os.devnull)) as plans,
        terminal.progress() as bars,
    ):
        bar = bars.add_task("Simulating", total=hours)
        for message in floor.simulate(floor.Floor(plant, seed, work), planner):
            (plans if isinstance(message, Segment) else events).write(message.encode() + b"\n")
            elapsed = timedelta(microseconds=planner.shop.clock - (planner.shop.header.opened or 0))
            bars.update(bar, completed=elapsed / timedelta(hours=1))


def _start(text: str | None, work: Instance | None) -> datetime | None:
    """A dated instance has its own start, and a spreadsheet's reader has taken `--start` for that."""
    if work and work.origin != EPOCH:
        return work.origin
    if text is None:
        return None
    with prefixed("--start"):
        instant = read_instant(text)
    return instant if instant.tzinfo else instant.replace(tzinfo=UTC)
