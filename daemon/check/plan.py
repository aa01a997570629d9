"""The check of a plan for a static instance."""

from collections.abc import Iterator

from ...schemas.errors import InputError
from ...schemas.events import ShopConfigured
from ...schemas.instances.instance import Instance
from ...schemas.limits import YEAR
from ...schemas.plans import PlanFile, PlannedOperation
from ...schemas.values import SECOND, composed, read_instant, span_micros, to_micros
from .audit import UNKNOWN_PROGRESS, Audit
from .capacity import overuse
from .completeness import missing_work
from .facts import Step, name_of
from .history import History
from .materials import shortfalls
from .objective import measure
from .occupancy import blocked_plan
from .rules import violations_of
from .verdict import Verdict, Violation

_HORIZON = 1_000 * YEAR


def check_plan(instance: Instance, plan: PlanFile) -> Verdict:
    """Hold a plan to every rule of its instance, and measure it."""
    origin = _origin(instance, plan)
    history = History(origin, anchor=origin if _ticks_from_zero(instance, plan) else 0)
    audit = Audit(history.read([(event, False) for event in instance.events]), static=True)
    violations: list[Violation] = []
    audit.progress = {step: UNKNOWN_PROGRESS for _, step in audit.facts.reports}
    leaves: dict[Step, int] = {}
    for entry in plan.operations:
        violations.extend(_place(audit, entry, leaves))
    for work in audit.schedule.placements.values():
        violations.extend(violations_of(audit, work))
    violations.extend(overuse(audit, list(audit.schedule.holds)))
    violations.extend(shortfalls(audit, audit.facts.consumers))
    if audit.facts.layouts.latest.blocks:
        violations.extend(blocked_plan(audit, leaves))
    violations.extend(missing_work(audit))
    return Verdict(violations, measure(audit))


def _origin(instance: Instance, plan: PlanFile) -> int:
    """The plan's time 0. It is the instance's, or that rounded to a tick."""
    origin = to_micros(instance.origin)
    if plan.origin is None:
        return origin
    stated = read_instant(plan.origin)
    if stated.tzinfo is None or abs(to_micros(stated) - origin) >= _tick(instance):
        raise InputError(
            f"the plan starts at {plan.origin}, but the instance at {instance.origin.isoformat()}"
        )
    return to_micros(stated)


def _tick(instance: Instance) -> int:
    shops = (event for event in reversed(instance.events) if isinstance(event, ShopConfigured))
    return span_micros(next((shop.resolution for shop in shops if "resolution" in shop.model_fields_set), 1))


def _ticks_from_zero(instance: Instance, plan: PlanFile) -> bool:
    """Where the origin lies between ticks of the epoch, a plan may count them from either."""
    first = next((entry.start for entry in plan.operations if abs(entry.start) < _HORIZON), 0)
    return round(first * SECOND) % _tick(instance) == 0


def _place(audit: Audit, entry: PlannedOperation, leaves: dict[Step, int]) -> Iterator[Violation]:
    key = composed(entry.job), composed(entry.operation)
    step = audit.facts.steps.get(key)
    times = entry.start if entry.setup_start is None else entry.setup_start, entry.start, entry.end
    if step is None:
        yield Violation("unknown", f"{name_of(key)} is not in the instance")
    elif step in audit.schedule.placements:
        yield Violation("duplicate", f"{step} is planned twice")
    elif not all(abs(time) < _HORIZON for time in (*times, entry.leave or 0)):
        yield Violation("times", f"{step} is not within 1,000 years of the start")
    else:
        begin, start, end = (audit.facts.origin + round(time * SECOND) for time in times)
        work = audit.schedule.draft(step, entry, (begin, start, end), audit.facts.origin)
        implied = end <= audit.facts.origin and any(other.reports for other in step.job.steps)
        audit.schedule.add(work._replace(implied=implied))
        if entry.leave is not None:
            leaves[step] = audit.facts.origin + round(entry.leave * SECOND)
