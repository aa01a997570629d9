"""A shop's key figures."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...policies.objectives import completions, terms
from ...policies.problem import Weights
from ...schemas.checkpoint import FOREVER
from ...schemas.values import SECOND
from ..shop.history import KEPT_OPERATIONS, KEPT_TIME, is_late_while_waiting
from ..shop.shop import Shop, slot_of
from ..shop.spans import merged, overlap
from .draft import Board
from .gap import Gap, gap
from .planner import Planner

MACHINE_STATES = ("busy", "idle", "down", "closed")
_COUNTS = ("open_jobs", "late_jobs", "backlog_operations", "waiting_operations")
FIGURES = (*_COUNTS, *Weights._fields)

Figures = dict[str, float]


class Outlook(NamedTuple):
    """What the plan expects of the open jobs. The objective's terms are in seconds."""

    terms: dict[str, float]
    open_jobs: int
    late_jobs: int
    backlog: int
    """The operations that are not committed."""
    waiting: int
    """Those of them that no machine can do now."""
    expires: int
    """When the next job is taken to end or falls due, with no event or cycle to say so."""
    gap: Gap

    def figures(self) -> Figures:
        """All of `FIGURES`, by name."""
        counts = self.open_jobs, self.late_jobs, self.backlog, self.waiting
        return dict(zip(_COUNTS, counts, strict=True)) | self.terms


def outlook(planner: Planner, time: int = 0) -> Outlook:
    """The figures of the draft, and of the wholly committed jobs that are unfinished, even at `time`."""
    shop, board = planner.shop, planner.draft.board()
    values: Counter[str] = Counter(dict.fromkeys(Weights._fields, 0))
    late, planned, expires = 0, 0, FOREVER
    if board is not None:
        values.update(
            {term: round(ticks * board.tick) for term, ticks in terms(board.problem, board.plan).items()}
        )
        late, planned = (
            int((completions(board.problem, board.plan) > board.problem.jobs.due).sum()),
            int(board.reachable().sum()),
        )
    unfinished = {one.job for line in shop.lines.values() for one in line if not shop.is_finished(one)}
    drafted = planner.draft.open_work()
    on_hold = planner.draft.on_hold
    backlog = sum(drafted.values())
    for job in (shop.jobs[name] for name in (_waiting(board, drafted) if planned < backlog else ())):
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
    return Outlook(seconds, open_jobs, late, backlog, backlog - planned, expires, gap(board, shop.policy))


def _waiting(board: Board | None, drafted: dict[str, int]) -> set[str]:
    """The jobs that have work outside the plan, but for those that the plan has as late already."""
    if board is None:
        return set(drafted)
    problem, sizes = board.problem, [len(job.operations) for job in board.jobs]
    owner = np.repeat(np.arange(len(sizes)), sizes)[board.rows]
    waits = np.bincount(owner, minlength=len(sizes)) < sizes
    waits[owner[(completions(problem, board.plan) > problem.jobs.due)[problem.operations.job]]] = False
    return {board.jobs[number].operations[0].job for number in np.flatnonzero(waits)}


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
    """The share of the machine's recent history, an hour at most, that it spent working or setting up."""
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
    worked = overlap(merged(work + stopped), since, time) - overlap(merged(stopped), since, time)
    return worked / (time - since) if time > since else 0.0
