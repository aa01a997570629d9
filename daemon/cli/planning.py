"""`taktd replay` and `taktd solve`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ...schemas.instances.options import SheetOptions
from ...schemas.policy import AS_STATED, TERMS, Patch, only, read_patch
from ..settings import Settings, load_settings
from . import flags, terminal

if TYPE_CHECKING:
    from ..planning.planner import Output
    from ..replay import Replay
    from ..shop.shop import Shop


def replay(
    events: Annotated[Path, Argument(help="Events as JSON Lines; - is standard input.")],
    output: flags.Output = flags.STANDARD_STREAM,
    models: flags.Models = None,
    policy: flags.PolicyFile = None,
    assignments: flags.Assignments = None,
    config: flags.Config = None,
) -> None:
    """Plan a file of events as the daemon would, and write the segments."""
    settings = load_settings(config, models=models, policy=policy)
    terminal.require_apart(events, output)
    messages = terminal.read_events(events, settings.limits)
    defaults = flags.defaults_of(settings, assignments)

    from ...policies.warming import warm_solving
    from ..replay import Replay

    with terminal.loading_kernels():
        warm_solving()
    session, rejected = Replay(defaults), False
    with terminal.writing(output) as file, terminal.telling_warnings() as tell:
        for decided in _replayed(session, messages):
            file.writelines(segment.encode() + b"\n" for segment in decided.segments)
            for warning in decided.warnings:
                tell(warning)
            for rejection in decided.rejections:
                rejected = True
                terminal.tell_rejection(rejection)
    for name, planner in session.planners.items():
        _summarise_shop(name, planner.shop, aside=output == flags.STANDARD_STREAM)
    raise Exit(int(rejected))


def _summarise_shop(name: str, shop: "Shop", *, aside: bool) -> None:
    if shop.header.removed:
        terminal.summarise(f"Shop {name} was removed", {"segments": shop.header.seq}, aside=aside)
    elif shop.header.serials:
        terminal.summarise(f"Shop {name}", terminal.shop_results(shop), aside=aside)


def _replayed(session: "Replay", messages: list[tuple[int, bytes]]) -> Iterator["Output"]:
    with terminal.progress() as bars:
        yield from map(session.feed, bars.track(session.letters(messages), description="Replaying"))
        bars.add_task("Committing the rest", total=None)
        yield from session.finish()


def solve(
    file: Annotated[Path, Argument(help="A benchmark file, an order book or a file of events.")],
    output: Annotated[
        Path, Option("--output", "-o", help="The plan: JSON, or CSV by its extension.")
    ] = flags.STANDARD_STREAM,
    form: flags.Format = None,
    buffers: Annotated[
        str | None, Option(help="unlimited, blocking or blocking-swap; by default the file's.")
    ] = None,
    objective: Annotated[
        str | None, Option(metavar="TERM", help="The term to minimise; by default makespan.")
    ] = None,
    time_limit: Annotated[
        float, Option(min=0, max=1e6, callback=flags.finite, help="Seconds of optimisation.")
    ] = 10,
    gantt: Annotated[Path | None, Option(help="Also draw the plan, as .svg or .html.")] = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    dates: flags.Dates = None,
    timezone: flags.Timezone = None,
    start: flags.Start = None,
    sheet: flags.Sheet = None,
    models: flags.Models = None,
    policy: flags.PolicyFile = None,
    assignments: flags.Assignments = None,
    config: flags.Config = None,
) -> None:
    """Plan one static instance."""
    from ...schemas.instances.reading import read_instance

    settings = load_settings(config, models=models, policy=policy)
    terminal.require_apart(file, output, gantt)
    instance = read_instance(
        file, form, SheetOptions(encoding, decimal, dates, timezone, start, sheet), settings.limits
    )
    instance = instance.with_buffers(buffers)
    patch = _static_policy(settings, objective, assignments, instance.buffers != "unlimited")
    defaults = flags.defaults_of(settings, assignments, patch)

    from ...policies.blocking.warming import warm_blocking
    from ...policies.stages import Stages
    from ...policies.warming import warm_solving
    from .. import static
    from ..exports.writing import require_chart_path, write_gantt, write_plan

    if gantt is not None:
        require_chart_path(gantt)
    with terminal.loading_kernels():
        (warm_solving if instance.buffers == "unlimited" else warm_blocking)()
    with terminal.telling_warnings() as tell:
        board, rejections = static.load(instance, defaults, tell)
    for rejection in rejections:
        terminal.tell_rejection(rejection)
    with terminal.progress() as bars:
        bar = bars.add_task(
            f"Solving {board.problem.size:,} operations for up to {time_limit:g} s", total=None
        )
        stages = Stages.of(defaults.policy, defaults.models)
        plan = static.solve(
            board, stages, time_limit, lambda value: bars.update(bar, description=f"Objective {value:,.0f}")
        )
    write_plan(plan, output)
    if gantt is not None:
        write_gantt(plan, gantt)
    figures = {"objective": plan.objective, "lower bound": plan.lower_bound, "status": plan.status}
    terminal.summarise(
        f"Planned {len(plan.operations):,} operations", figures, aside=output == flags.STANDARD_STREAM
    )
    raise Exit(int(bool(rejections)))


def _static_policy(
    settings: Settings, objective: str | None, assignments: list[str] | None, blocks: bool
) -> Patch:
    """The objective is `--objective`, else only the terms that the policy names, else the makespan."""
    named = objective is None and "objective" in read_patch(settings.policy, assignments or ())
    weights = {"objective": dict.fromkeys(TERMS, 0)} if named else only(objective or "makespan")
    return weights | {
        "retain": {"method": "earliest-completion" if blocks else "fraction"},
        **AS_STATED,
    }
