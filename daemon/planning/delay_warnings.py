"""Warnings for work that the draft has to keep waiting, where an event could free it."""

from itertools import islice, takewhile

import numpy as np

from ...policies.constraints.precedence import arcs, ready_times
from ...policies.problem import Mask
from ...schemas.checkpoint import FOREVER, OperationState
from ...schemas.errors import quote
from ...schemas.values import SECOND, spell
from ..shop.names import name_of
from ..shop.progress import choices
from ..shop.shop import Shop
from ..shop.spans import overlap
from .draft import Draft
from .obstacles import Obstacle, obstacle_of, shortage_of
from .planned_problem import PlannedProblem

_NOTABLE_IDLING = 3_600 * SECOND
_MOST_NAMED, _MOST_SHORTAGES = 20, 200


def warn_of_delays(shop: Shop, draft: Draft, planned: PlannedProblem) -> None:
    """Name the work that finds no open time, and the machines that idle ahead of a stop."""
    if not (reachable := planned.reachable()).all():
        _warn_of_closed_calendars(shop, draft, planned, ~reachable)
    stops = planned.problem.machines.downtime
    if ((stops[:, 0] * planned.tick >= _NOTABLE_IDLING) & (stops[:, 1] <= planned.plan.start.max())).any():
        _warn_of_idling(shop, planned)


def warn_of_shortages(shop: Shop, draft: Draft) -> None:
    """Name the first work that finds too little of each resource or material."""
    firsts: dict[Obstacle, OperationState] = {}
    serials = sorted(draft.shortages)[:_MOST_SHORTAGES]
    for job in takewhile(lambda job: job.operations[0].serial <= serials[-1], shop.jobs.values()):
        for operation in job.operations:
            if operation.serial in draft.shortages and (obstacle := shortage_of(shop, draft, operation)):
                firsts.setdefault(obstacle, operation)
    for obstacle, operation in islice(firsts.items(), _MOST_NAMED):
        message = f"{name_of(operation)} cannot be planned: {obstacle}, of which there is too little"
        if obstacle.kind == "material" and obstacle.name not in shop.materials:
            message = (
                f"{name_of(operation)} cannot be planned: {obstacle}, which no material.updated has named"
            )
        shop.warnings.add("unplannable", message, once=True)


def _warn_of_closed_calendars(shop: Shop, draft: Draft, planned: PlannedProblem, waiting: Mask) -> None:
    """Waiting for `machine.up` is no cause for a warning."""
    (before, after), first = arcs(planned.problem), waiting.copy()
    first[after[waiting[before]]] = False
    first[np.flatnonzero(first)[_MOST_NAMED:]] = False
    for operation, _ in planned.slots(first):
        if obstacle := obstacle_of(shop, draft, operation):
            message = f"{name_of(operation)} cannot be planned: {obstacle}, which has no time left for it"
            shop.warnings.add("unplannable", message, once=True)
        elif not any(FOREVER in shop.stops(name).all for name in choices(shop, operation)):
            message = (
                f"{name_of(operation)} cannot be planned: the calendars of its machines have no room left"
            )
            shop.warnings.add("unplannable", message, once=True)


def _warn_of_idling(shop: Shop, planned: PlannedProblem) -> None:
    problem, plan, machines = planned.problem, planned.plan, planned.problem.machines
    operations, ready = problem.operations, ready_times(problem, plan.end, np.ones(problem.size, np.bool_))
    by_machine = plan.order[np.argsort(plan.machine[plan.order], kind="stable")]
    bounds = np.searchsorted(plan.machine[by_machine], np.arange(len(machines.free) + 1))
    for number in np.flatnonzero(np.diff(machines.downtime_rows)):
        if number > len(planned.machines) or planned.machines[number - 1] in shop.layout.capacities:
            continue
        line, name = by_machine[bounds[number] : bounds[number + 1]], planned.machines[number - 1]
        for start, end in machines.downtime[slice(*machines.downtime_rows[number])].tolist():
            place = int(np.searchsorted(plan.start[line], end))
            if (
                place == len(line)
                or not operations.pausable[line[place]]
                or not planned.reachable()[line[place]]
            ):
                continue
            free = max(ready[line[place]], plan.end[line[place - 1]] if place else machines.free[number])
            since, until = (planned.now + int(ticks) * planned.tick for ticks in (free, start))
            if until - since - overlap(shop.breaks(name), since, until) >= _NOTABLE_IDLING:
                shop.warnings.add(
                    "idle_before_stop",
                    f"machine {quote(name)} idles before its stop at {spell(until)}, since its next work "
                    "would run into that; if work may pause over the stop, send it with `planned: true`",
                    once=True,
                )


def warn_of_leftovers(shop: Shop, draft: Draft) -> None:
    """No more events will come, so name the first work of each job that still waits."""
    for job in (job for job in shop.jobs.values() if not job.cancelled):
        if (operation := next((one for one in job.operations if one.slot is None), None)) is None:
            continue
        if job.on_hold or operation.paused:
            cause = "its job is on hold" if job.on_hold else "it is paused"
        elif obstacle := obstacle_of(shop, draft, operation):
            cause = str(obstacle)
        elif choices(shop, operation):
            cause = "a machine that its job needs is down, or closed, with no end"
        else:
            cause = "no machine can do it"
        shop.warnings.add("unplannable", f"{name_of(operation)} still waits at the end: {cause}")
