"""A static instance through the same shop and the same rolling horizon as a live one."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ...policies.blocking.zero_duration_swaps import without_seeming_swaps
from ...policies.constraints.occupancy import leaves
from ...policies.horizon import roll
from ...policies.objectives import completions, cost, meets
from ...policies.problem import NEVER, Mask, Plan, Problem, Weights
from ...policies.runtime.budget import Budget
from ...policies.stages import Stages
from ...policies.tardiness_bound import bound_for
from ...policies.validation import validate
from ...policies.warmup import prepare
from ...schemas.checkpoint import Origin
from ...schemas.errors import InputError, quote
from ...schemas.instances.instance import Instance
from ...schemas.plans import Number, PlanFile, PlannedOperation
from ...schemas.segments import Rejection, ShopWarning
from ...schemas.values import SECOND, spell, to_micros
from ..planning import pins
from ..planning.delay_warnings import warn_of_delays
from ..planning.obstacles import obstacle_of
from ..planning.planned_problem import PlannedProblem
from ..planning.planner import Output, Planner
from ..shop.names import name_of
from ..shop.shop import Defaults, Shop

_BOUND_SHARE, _WORK_PER_SECOND = 0.03, 4e8
"""Of the time, for a bound on tardiness; and about how much of its work that buys."""
_TIE_SHARE, _TIE_SECONDS = 0.1, 2.0
"""Of the time, and at most, for the due dates of a plan that is made for its makespan."""
_MAKESPAN_FIRST = 100
"""How many times a tick of makespan outweighs a tick's delay of every job."""


class Lateness(NamedTuple):
    """A job that has a due date. Its times are seconds from the start."""

    job: str
    due: float
    end: float


def load_instance(
    instance: Instance, defaults: Defaults, warn: Callable[[ShopWarning], None] = lambda _: None
) -> tuple[PlannedProblem, list[Rejection]]:
    """The instance as a problem with a first plan, and the pins that cannot hold. Other faults raise.

    `warn` gets the warnings, before any fault that they may explain.
    """
    for warning in (*_stated_warnings(instance, defaults), *instance.warnings):
        warn(warning)
    origin = to_micros(instance.origin)
    planner = Planner(Shop("default", defaults), "wall")
    planner.advance(origin)
    for number, event in enumerate(instance.events):
        line = instance.lines[number] if number < len(instance.lines) else number + 1
        planner.receive(event, Origin(0, line, event.id), origin)
    planned, broken = pins.enforce_pins(planner.shop, planner.draft, planner.draft.repair(), "pinned")
    for place, error in broken:
        planner.reject(place, error)
    if planned is not None:
        warn_of_delays(planner.shop, planner.draft, planned)
    output = _accepted(planner, "line" if instance.stated else "event")
    for warning in output.warnings:
        if warning.offset is None or not instance.stated:
            warn(warning.model_copy(update={"offset": None}))
    return _complete(planner, planned), output.rejections


def _stated_warnings(instance: Instance, defaults: Defaults) -> list[ShopWarning]:
    """Have a shop take in the file as it was written, each event at its time, and commit nothing."""
    planner = Planner(Shop("default", defaults), "wall")
    for line, event, time, clock in instance.stated:
        planner.advance(to_micros(clock))
        planner.receive(event, Origin(0, line, event.id), to_micros(time))
    return _accepted(planner, "line").warnings


def _accepted(planner: Planner, place: str) -> Output:
    """The planner's output, which may reject nothing but pins."""
    planner.expire_held(math.inf)
    output = planner.take_output()
    output.pass_on(planner.shop)
    for rejection in output.rejections:
        if not rejection.code.startswith("pin_"):
            raise InputError(f"{place} {rejection.offset}: {rejection.message}", rejection.code)
    return output


def _complete(planner: Planner, planned: PlannedProblem | None) -> PlannedProblem:
    """The problem, which must plan all of the shop's work."""
    serials = set() if planned is None else set(planned.serials[planned.reachable()].tolist())
    for job in planner.shop.jobs.values():
        for operation in () if job.cancelled else job.operations:
            if operation.serial not in serials:
                if obstacle := obstacle_of(planner.shop, planner.draft, operation):
                    lack = "cannot be done" if obstacle.name in planner.shop.jobs else "is not in the file"
                    lack = f"which {lack}" if obstacle.kind == "job" else "of which there is too little"
                    raise InputError(f"{name_of(operation)} cannot be planned: {obstacle}, {lack}")
                raise InputError(
                    f"no machine is ever up to do operation {quote(operation.id)} of job {quote(job.id)}"
                )
    if planned is None:
        raise InputError("the instance has no work to plan")
    return planned


def _number(value: float) -> Number:
    return round(value) if abs(value - round(value)) < 1e-7 else round(value, 6)


def solve_instance(
    planned: PlannedProblem,
    stages: Stages,
    seconds: float,
    report: Callable[[float], None] = lambda _: None,
    *,
    due_dates_break_ties: bool = False,
) -> PlanFile:
    """Optimise a loaded instance for `seconds` at most. `report` gets the objective as it falls."""
    stages.require_support(planned.problem)
    prepare(planned.problem, stages)
    budget, tick = Budget.of(seconds, stages.policy.solve.seed, thorough=True), planned.tick / SECOND
    problem = planned.problem
    searching = budget.share(1 - _BOUND_SHARE) if problem.weights.weighted_tardiness else budget
    breaks_ties = due_dates_break_ties and not problem.weights.has_sums and _has_due_date(problem).any()
    if breaks_ties:
        searching = replace(budget, deadline=budget.deadline - min(_TIE_SHARE * seconds, _TIE_SECONDS))
    solution = roll(problem, planned.plan, stages, searching, tick, lambda value: report(value * tick))
    plan = solution.plan
    if breaks_ties:
        plan = _less_late(problem, plan, stages, budget.share(1, _TIE_SECONDS), tick)
    plan = without_seeming_swaps(problem, plan)
    value = cost(problem, plan)
    validate(problem, plan)
    solved = replace(planned, plan=plan)
    leave: dict[int, Number] = {}
    if problem.blocking.blocks:
        times = (leaves(problem, plan) * tick).tolist()
        leave = dict(zip(planned.serials.tolist(), map(_number, times), strict=True))

    def seconds_in(time: int) -> Number:
        return _number((time - planned.now) / SECOND)

    operations = [
        PlannedOperation(
            job=operation.job,
            operation=operation.id,
            machine=slot.machine,
            setup_start=seconds_in(slot.setup_start) if slot.setup_start < slot.start else None,
            start=seconds_in(slot.start),
            end=seconds_in(slot.end),
            leave=leave.get(operation.serial),
            resources=slot.resources() or None,
            setup_resources=slot.resources(in_setup=True) or None,
        )
        for operation, slot in sorted(solved.slots(solved.reachable()), key=lambda pair: pair[0].serial)
    ]
    bound = solution.bound
    if problem.weights.weighted_tardiness and not meets(value, bound):
        bound = max(bound, bound_for(problem, plan, _BOUND_SHARE * seconds * _WORK_PER_SECOND))
    optimal = meets(value, bound)
    return PlanFile(
        objective=_number(value * tick),
        status="optimal" if optimal else "feasible",
        lower_bound=_number((value if optimal else bound) * tick),
        origin=spell(planned.now) if planned.now else None,
        operations=operations,
    )


def _has_due_date(problem: Problem) -> Mask:
    return problem.jobs.due < NEVER // 2


def _less_late(problem: Problem, plan: Plan, stages: Stages, budget: Budget, tick: float) -> Plan:
    """A plan that ends no later and has less tardiness, if a short search finds one."""
    if not budget.left() or (completions(problem, plan) <= problem.jobs.due).all():
        return plan
    price = _MAKESPAN_FIRST * max(1.0, float(problem.jobs.weight.sum()))
    both = problem._replace(weights=Weights(makespan=price, weighted_tardiness=1.0))
    try:
        stages, _ = stages.suited_to(both)
    except InputError:
        return plan
    prepare(both, stages)
    found = roll(both, plan, stages, replace(budget, thorough=False), tick, lambda _: None).plan
    is_better = cost(problem, found) <= cost(problem, plan) and cost(both, found) < cost(both, plan)
    return found if is_better else plan


def lateness_of(planned: PlannedProblem, plan: PlanFile) -> list[Lateness]:
    """The jobs of a loaded instance that have a due date, with their ends in its plan."""
    ends: dict[str, float] = {}
    for entry in plan.operations:
        ends[entry.job] = max(entry.end, ends.get(entry.job, 0))
    problem, dated = planned.problem, _has_due_date(planned.problem)
    names = (job.operations[0].job for job in planned.jobs)
    return [
        Lateness(name, _number(due * planned.tick / SECOND), ends[name])
        for name, due, has_due in zip(names, problem.jobs.due.tolist(), dated.tolist(), strict=True)
        if has_due
    ]
