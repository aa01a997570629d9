"""A static instance through the same shop and the same rolling horizon as a live one."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..policies.blocking.chains import leaves
from ..policies.blocking.passing import without_seeming_swaps
from ..policies.engines.engine import Budget
from ..policies.horizon import roll
from ..policies.objectives import cost, meets
from ..policies.problem import NONE, Ints, Problem
from ..policies.readiness import prepare
from ..policies.repair import repair
from ..policies.stages import Stages
from ..policies.validation import validate
from ..schemas.checkpoint import Origin
from ..schemas.errors import InputError, quote
from ..schemas.instances.instance import Instance
from ..schemas.plans import Number, PlanFile, PlannedOperation
from ..schemas.segments import Rejection
from ..schemas.values import SECOND, spell, to_micros
from .planning import pins
from .planning.draft import Board
from .planning.planner import Planner
from .shop.shop import Defaults, Shop


def load(instance: Instance, defaults: Defaults) -> tuple[Board, list[Rejection]]:
    """The instance as a problem with a first plan, and the pins that cannot hold. Other faults raise."""
    origin = to_micros(instance.origin)
    planner = Planner(Shop("default", defaults), "wall")
    planner.advance(origin)
    for number, event in enumerate(instance.events, 1):
        planner.receive(event, Origin(0, number, event.id), origin)
    board, broken = pins.uphold(planner.shop, planner.draft, planner.draft.board(), "pinned")
    for place, error in broken:
        planner.reject(place, error)
    planner.expire_held(math.inf)
    rejections = planner.take_output().rejections
    for rejection in rejections:
        if not rejection.code.startswith("pin_"):
            raise InputError(f"event {rejection.offset}: {rejection.message}", rejection.code)
    planned = set() if board is None else set(board.serials[board.reachable()].tolist())
    for job in planner.shop.jobs.values():
        for operation in () if job.cancelled else job.operations:
            if operation.serial not in planned:
                raise InputError(
                    f"no machine is ever up to do operation {quote(operation.id)} of job {quote(job.id)}"
                )
    if board is None:
        raise InputError("the instance has no work to plan")
    return board, rejections


def _instant_work_apart(problem: Problem) -> tuple[Problem, Ints]:
    """Give each option of zero duration a machine of its own, so that it waits for none.

    In a blocking shop the job must be somewhere, so there nothing changes.
    Also returns the real machine for each number.
    """
    options, machines = problem.options, problem.machines
    instant = np.flatnonzero((options.duration == 0) & (not problem.blocking.blocks))
    machine = options.machine.copy()
    machine[instant] = len(machines.free) + np.arange(len(instant))

    def extended(column: Ints, value: int = 0) -> Ints:
        return np.concatenate((column, np.full((len(instant), *column.shape[1:]), value)))

    wider = machines._replace(
        free=extended(machines.free),
        family=extended(machines.family),
        break_rows=extended(machines.break_rows),
        downtime_rows=extended(machines.downtime_rows),
        setup_table=extended(machines.setup_table, NONE),
    )
    real = np.concatenate((np.arange(len(machines.free)), options.machine[instant]))
    return problem._replace(options=options._replace(machine=machine), machines=wider), real


def _number(value: float) -> Number:
    return round(value) if abs(value - round(value)) < 1e-7 else round(value, 6)


def solve(
    board: Board, stages: Stages, seconds: float, report: Callable[[float], None] = lambda _: None
) -> PlanFile:
    """Optimise a loaded instance for `seconds` at most. `report` hears the objective as it falls."""
    stages.require_support(board.problem)
    prepare(board.problem, stages)
    budget, tick = Budget.of(seconds, stages.policy.solve.seed, thorough=True), board.tick / SECOND
    problem, real = _instant_work_apart(board.problem)
    first = repair(problem, board.plan.machine, board.plan.start)
    solution = roll(problem, first, stages, budget, tick, lambda value: report(value * tick))
    plan = without_seeming_swaps(problem, solution.plan)
    value = cost(problem, plan)
    validate(problem, plan)
    solved = replace(board, plan=plan._replace(machine=real[plan.machine]))
    blocked = leaves(problem, plan) * tick if problem.blocking.blocks else None
    leave = (
        {}
        if blocked is None
        else dict(zip(board.serials.tolist(), map(_number, blocked.tolist()), strict=True))
    )
    operations = [
        PlannedOperation(
            job=operation.job,
            operation=operation.id,
            machine=slot.machine,
            setup_start=_number((slot.setup_start - board.now) / SECOND)
            if slot.setup_start < slot.start
            else None,
            start=_number((slot.start - board.now) / SECOND),
            end=_number((slot.end - board.now) / SECOND),
            leave=leave.get(operation.serial),
        )
        for operation, slot in sorted(solved.slots(solved.reachable()), key=lambda pair: pair[0].serial)
    ]
    optimal = meets(value, solution.bound)
    return PlanFile(
        objective=_number(value * tick),
        status="optimal" if optimal else "feasible",
        lower_bound=_number((value if optimal else solution.bound) * tick),
        origin=spell(board.now) if board.now else None,
        operations=operations,
    )
