"""`taktd solve`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ...schemas.instances.options import SheetOptions
from ...schemas.policy import AS_STATED, TERMS, Patch, only, read_patch
from ..settings import Settings, load_settings
from . import flags, terminal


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
    options = SheetOptions(encoding, decimal, dates, timezone, start, sheet)
    instance = read_instance(file, form, options, settings.limits).with_buffers(buffers)
    patch = _static_policy(settings, objective, assignments, instance.buffers != "unlimited")
    defaults = flags.defaults_of(settings, assignments, patch)

    from ...policies.stages import Stages
    from ...policies.warmup import warm_blocking, warm_solving
    from ..exports.plan_files import require_chart_path, write_gantt, write_plan
    from ..offline.solve import load_instance, solve_instance

    if gantt is not None:
        require_chart_path(gantt)
    with terminal.loading_kernels():
        (warm_solving if instance.buffers == "unlimited" else warm_blocking)()
    with terminal.telling_warnings() as tell:
        planned, rejections = load_instance(instance, defaults, tell)
    terminal.tell_rejections(rejections)
    with terminal.progress() as bars:
        bar = bars.add_task(
            f"Solving {planned.problem.size:,} operations for up to {time_limit:g} s", total=None
        )
        stages = Stages.of(defaults.policy, defaults.models)
        plan = solve_instance(
            planned, stages, time_limit, lambda value: bars.update(bar, description=f"Objective {value:,.0f}")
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
