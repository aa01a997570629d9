"""A shop's key figures, and how much a better draft could still gain."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...policies.objectives import as_stated, completions, cost, terms
from ...policies.problem import Weights
from ...policies.problem_builder import weights_of
from ...policies.tardiness_bound import bound_for
from ...schemas.checkpoint import FOREVER
from ...schemas.policy import Policy
from ...schemas.values import SECOND
from ..planning.planned_problem import PlannedProblem
from ..planning.planner import Planner
from ..shop.history import KEPT_OPERATIONS, KEPT_TIME, is_late_while_waiting
from ..shop.layout import UNLIMITED
from ..shop.shop import Shop, slot_of
from ..shop.spans import merged, overlap

MACHINE_STATES = ("busy", "idle", "down", "closed")
_WORK_PER_OPERATION, _MOST_WORK = 3e4, 1e7
"""For the bound; the most takes some tens of milliseconds."""
_COUNTS = ("open_jobs", "late_jobs", "backlog_operations", "waiting_operations")
FIGURES = (*_COUNTS, *Weights._fields)
Figures = dict[str, float]


class Gap(NamedTuple):
    """The policy's objective over the jobs of the draft, in seconds, and what no draft goes below.

    Both take the committed work as given.
    """

    objective: float = 0.0
    lower_bound: float = 0.0


def gap(planned: PlannedProblem | None, policy: Policy) -> Gap:
    """The draft's gap, without the terms that only steer the search, such as headroom and stability."""
    if planned is None:
        return Gap()
    problem, tick = planned.problem, planned.tick / SECOND
    stated = as_stated(problem)._replace(weights=weights_of(policy.objective)._replace(stability=0.0))
    bound = bound_for(stated, planned.plan, min(_MOST_WORK, _WORK_PER_OPERATION * problem.size))
    return Gap(round(cost(stated, planned.plan) * tick, 3), round(bound * tick, 3))


class ShopFigures(NamedTuple):
    """What the plan expects of the open jobs. The objective's terms are in seconds."""

    terms: dict[str, float]
    open_jobs: int
    late_jobs: int
    backlog: int
    """The operations that are not committed."""
    waiting: int
    """Those of them that cannot be planned now."""
    expires: int
    """When the next job is taken to end or falls due, with no event or cycle to say so."""
    gap: Gap

    def figures(self) -> Figures:
        """All of `FIGURES`, by name."""
        counts = self.open_jobs, self.late_jobs, self.backlog, self.waiting
        return dict(zip(_COUNTS, counts, strict=True)) | self.terms


def shop_figures(planner: Planner, time: int = 0) -> ShopFigures:
    """The figures of the draft, and of the wholly committed jobs that are unfinished, even at `time`."""
    shop, planned = planner.shop, planner.drafted()
    values: Counter[str] = Counter(dict.fromkeys(Weights._fields, 0))
    late, reachable, expires = 0, 0, FOREVER
    if planned is not None:
        values.update(
            {term: round(ticks * planned.tick) for term, ticks in _terms(planned, shop.now).items()}
        )
        late, reachable = (
            int((completions(planned.problem, planned.plan) > planned.problem.jobs.due).sum()),
            int(planned.reachable().sum()),
        )
    unfinished = {one.job for line in shop.lines.values() for one in line if not shop.is_finished(one)}
    drafted = planner.draft.open_work()
    on_hold = planner.draft.on_hold
    backlog = sum(drafted.values())
    for job in (shop.jobs[name] for name in (_waiting(planned, drafted) if reachable < backlog else ())):
        if is_late_while_waiting(shop, job, max(time, shop.clock)):
            late += 1
        elif job.due is not None:
            expires = min(expires, job.due + 1)
    for job in (shop.jobs[name] for name in unfinished - drafted.keys() - on_hold):
        end = max(operation.slot.end for operation in job.operations if operation.slot)
        if not shop.layout.reported:
            if end <= time:
                unfinished.remove(job.id)
                continue
            expires = min(expires, end)
        tardiness = 0 if job.due is None else max(0, end - job.due)
        late += tardiness > 0
        values["makespan"] = max(values["makespan"], end - shop.now)
        values["weighted_tardiness"] += round(job.tardiness_cost(tardiness))
        values["weighted_completion"] += round(job.completion_cost(end - shop.now))
        values["flow_time"] += end - (job.arrival if job.release is None else job.release)
    seconds = {term: value / SECOND for term, value in values.items()}
    open_jobs = len(unfinished | drafted.keys() | on_hold)
    return ShopFigures(
        seconds, open_jobs, late, backlog, backlog - reachable, expires, gap(planned, shop.policy)
    )


def _terms(planned: PlannedProblem, now: int) -> dict[str, float]:
    """Two terms count from the present, which may have moved on since the last cycle."""
    problem, plan, passed = planned.problem, planned.plan, (now - planned.now) // planned.tick
    values = terms(problem, plan)
    if passed:
        jobs = problem.jobs._replace(free=problem.jobs.free - passed)
        later = terms(problem._replace(jobs=jobs), plan._replace(end=plan.end - passed))
        values |= {name: later[name] for name in ("makespan", "weighted_completion")}
    return values


def _waiting(planned: PlannedProblem | None, drafted: dict[str, int]) -> set[str]:
    """The jobs that have work outside the plan, but for those that the plan has as late already."""
    if planned is None:
        return set(drafted)
    problem, names = planned.problem, [job.operations[0].job for job in planned.jobs]
    owner = np.repeat(np.arange(len(names)), [len(job.operations) for job in planned.jobs])[planned.rows]
    waits = np.bincount(owner, minlength=len(names)) < [drafted.get(name, 0) for name in names]
    waits[owner[(completions(problem, planned.plan) > problem.jobs.due)[problem.operations.job]]] = False
    return {names[number] for number in np.flatnonzero(waits)}


def machine_state(shop: Shop, machine: str, time: int) -> str:
    """One of `MACHINE_STATES`."""
    if overlap(shop.stops(machine).all, time, time + 1):
        return "down"
    if overlap(shop.layout.breaks(machine), time, time + 1):
        return "closed"
    line = shop.lines.get(machine, ())
    working = (one for one in line if slot_of(one).setup_start <= time < slot_of(one).end)
    return "busy" if any(one.started or not shop.layout.reported for one in working) else "idle"


def utilisation(shop: Shop, machine: str, time: int) -> float:
    """The share of the machine's recent history, an hour at most, that it spent working or setting up.

    Where it has a number of places, that is the mean over them.
    """
    line = shop.lines.get(machine, [])
    since = max(time - KEPT_TIME, shop.header.opened or time)
    if len(line) >= KEPT_OPERATIONS:
        since = max(since, shop.machines[machine].free)
    stops = [*shop.layout.breaks(machine).tolist(), *shop.stops(machine).all.tolist()]
    work = [
        (slot_of(one).setup_start, slot_of(one).end)
        for one in line
        if one.started or not shop.layout.reported
    ]
    stopped = [(start, end) for start, end in stops if start < time and end > since]
    places = shop.layout.capacities.get(machine, UNLIMITED)
    parts, places = ([work], 1) if places == UNLIMITED else ([[span] for span in work], places)
    idle = overlap(merged(stopped), since, time)
    worked = sum(overlap(merged(part + stopped), since, time) - idle for part in parts)
    return min(1.0, worked / places / (time - since)) if time > since else 0.0
