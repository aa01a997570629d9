"""`taktd solve`."""

from datetime import UTC, timedelta, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

from typer import Argument, Exit, Option

from ...schemas.errors import quote
from ...schemas.instances.account import counted
from ...schemas.instances.instance import Instance
from ...schemas.instances.options import SheetOptions
from ...schemas.plans import PlanFile
from ...schemas.policy import AS_STATED, TERMS, Objective, Patch, only, read_patch
from ..settings import Settings, load_settings
from . import flags, terminal

if TYPE_CHECKING:
    from ..offline.solve import Lateness

_LATE_JOBS_SHOWN = 5


def solve(
    file: Annotated[Path, Argument(help="A plant workbook, an order book, a benchmark file or events.")],
    output: Annotated[
        Path, Option("--output", "-o", help="The plan: JSON, or CSV by its extension.")
    ] = flags.STANDARD_STREAM,
    form: flags.Format = None,
    buffers: Annotated[
        str | None, Option(help="unlimited, blocking or blocking-swap; by default the file's.")
    ] = None,
    objective: Annotated[
        str | None,
        Option(
            metavar="TERM",
            help="The term to minimise; by default makespan, or for a plant weighted_tardiness.",
        ),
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
    columns: flags.Columns = None,
    unit: flags.Unit = None,
    due_day: flags.DueDay = None,
    repeats: flags.Repeats = None,
    releases: flags.Releases = None,
    models: flags.Models = None,
    policy: flags.PolicyFile = None,
    assignments: flags.Assignments = None,
    config: flags.Config = None,
) -> None:
    """Plan one static instance."""
    from ...schemas.instances.reading import read_instance

    settings = load_settings(config, models=models, policy=policy)
    terminal.require_apart(file, output, gantt)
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
    instance = read_instance(file, form, options, settings.limits).with_buffers(buffers)
    terminal.tell_account(instance.account)
    patch = _static_policy(settings, objective, assignments, instance)
    defaults = flags.defaults_of(settings, assignments, patch)

    from ...policies.stages import Stages
    from ...policies.warmup import warm_blocking, warm_solving
    from ..exports.plan_files import require_chart_path, write_gantt, write_plan
    from ..offline.solve import lateness_of, load_instance, solve_instance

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
            planned,
            stages,
            time_limit,
            lambda value: bars.update(bar, description=f"Objective {value:,.0f}"),
            due_dates_break_ties=True,
        )
    zone = ZoneInfo(instance.timezone) if instance.timezone else UTC
    write_plan(plan, output, zone)
    if gantt is not None:
        write_gantt(plan, gantt, zone)
    terms, lateness = defaults.policy.objective, lateness_of(planned, plan)
    figures = _figures(plan, terms, instance.in_seconds, zone) | _late_jobs(plan, lateness, zone)
    terminal.summarise(
        f"Planned {counted(len(plan.operations), 'operation')}",
        figures,
        aside=output == flags.STANDARD_STREAM,
    )
    if lateness and not (terms.weighted_tardiness or terms.end_delay):
        terminal.complain(
            "warning: this objective ignores due dates; --objective weighted_tardiness plans for them"
        )
    raise Exit(int(bool(rejections)))


def _static_policy(
    settings: Settings, objective: str | None, assignments: list[str] | None, instance: Instance
) -> Patch:
    """The objective is `--objective`, else only the terms that the policy names, else the default."""
    default = "weighted_tardiness" if instance.is_plant else "makespan"
    named = objective is None and "objective" in read_patch(settings.policy, assignments or ())
    weights = {"objective": dict.fromkeys(TERMS, 0)} if named else only(objective or default)
    return weights | {
        "retain": {"method": "fraction" if instance.buffers == "unlimited" else "earliest-completion"},
        **AS_STATED,
    }


def _figures(plan: PlanFile, terms: Objective, in_seconds: bool, zone: tzinfo) -> dict[str, object]:
    """The objective with its name and unit, and when the plan begins and ends."""
    from ..exports.display_text import span

    def amount(value: float) -> str:
        if not in_seconds:
            return f"{value} time units"
        return f"{value} s" if value < 60 else f"{value} s ({span(value)})"

    weights = terms.model_dump().items()
    name = " + ".join(term if weight == 1 else f"{weight:g} * {term}" for term, weight in weights if weight)
    figures: dict[str, object] = {
        "objective": f"{amount(plan.objective)} of {name}",
        "lower bound": amount(plan.lower_bound),
        "status": plan.status,
    }
    if plan.origin:
        end = max(entry.end for entry in plan.operations)
        figures["period"] = f"{_moment(plan, 0, zone)} to {_moment(plan, end, zone)}, {zone}"
    return figures


def _late_jobs(plan: PlanFile, lateness: list["Lateness"], zone: tzinfo) -> dict[str, object]:
    """How many jobs are late, and the latest of them. Nothing, where no job has a due date."""
    from ..exports.display_text import span

    late = sorted((one for one in lateness if one.end > one.due), key=lambda one: one.due - one.end)
    figures: dict[str, object] = {"late jobs": f"{len(late):,} of {len(lateness):,}"} if lateness else {}
    for job, due, end in late[:_LATE_JOBS_SHOWN]:
        when = f"due {_moment(plan, due, zone)}, ends {_moment(plan, end, zone)}"
        figures[f"  {quote(job)} "] = f"{span(end - due)} late: {when}"
    if len(late) > _LATE_JOBS_SHOWN:
        figures[f"  and {counted(len(late) - _LATE_JOBS_SHOWN, 'other')}"] = ""
    return figures


def _moment(plan: PlanFile, seconds: float, zone: tzinfo) -> str:
    from ...schemas.instances.dates import local_time
    from ..exports.display_text import origin_of, plain

    origin = origin_of(plan)
    return local_time(origin + timedelta(seconds=seconds), zone) if origin else f"at {plain(seconds)} s"
