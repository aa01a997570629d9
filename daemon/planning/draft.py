"""The draft: a plan for all work that is not committed. It is repaired on demand."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...policies.blocking.move_order import DeadlockError
from ...policies.objective_adjustments import add_steadiness
from ...policies.problem import (
    NEVER,
    NONE,
    Ints,
    Mask,
    Problem,
    blank_plan,
    owners,
    with_side,
)
from ...policies.problem_builder import padded, with_twins
from ...policies.repair import repair
from ...policies.subproblems import remainder, rows_of, without_machines
from ...schemas.checkpoint import FOREVER, OperationState, Slot
from ..shop.blocking.exit_order import in_turn
from ..shop.shop import Placed, Shop, is_active, is_committed
from .parked_jobs import NONE_PARKED, Parked, Parking
from .planned_problem import NO_HINT, PlanHint, PlannedProblem, hint_of_rows
from .shop_to_problem import (
    OpenJob,
    machine_arrays,
    open_job,
    problem_of,
    serials_of,
    with_allowances,
    with_endless_stops,
    with_links,
)
from .shortages import Shortage, without_shortages
from .side_constraints import with_calendars
from .span_table import FAR


class Draft:
    """Keeps a block per job and the last plan, so that a repair costs little more than its re-timing."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._numbers: dict[str, int] = {}
        self._jobs: dict[str, OpenJob | None] = {}
        self._hint = NO_HINT
        self.optimised = NO_HINT
        """The last window as the optimiser left it."""
        self.parked = NONE_PARKED
        """What the last repair had to leave out."""
        self.shortages: dict[int, Shortage] = {}
        """By serial, what the last repair found too little of."""
        self.on_hold: set[str] = set()
        """The unfinished jobs that were on hold at the last repair."""

    def repair(self) -> PlannedProblem | None:
        """The open work, repaired for the shop as it is now; None where none can be planned."""
        self._refresh()
        released = {one: change.published for one, change in self._shop.changes.items() if one.slot is None}
        hint = self._hint_of(released).over(self._hint)
        planned, self.parked, self.shortages = self._plan(self._jobs, is_committed, hint)
        self._hint = planned.hint(planned.plan) if planned else NO_HINT
        return planned

    def trial(self) -> tuple[PlannedProblem | None, Parked]:
        """The open work as it could be planned if all that has not begun were revoked. Changes nothing."""
        self._refresh()
        shop = self._shop
        free = {one: one.slot for line in shop.lines.values() for one in line if not shop.has_begun(one)}
        wider = {
            name: open_job(shop, shop.jobs[name], self._numbers, shop.has_begun)
            for name in {one.job for one in free}
        }
        return self._plan(self._jobs | wider, shop.has_begun, self._hint_of(free).over(self._hint))[:2]

    def left_over(self, planned: PlannedProblem, committed: Mask) -> PlannedProblem | None:
        """The plan of what is left once some of the work is committed. It changes nothing."""
        if committed.all():
            return None
        plan, rest = planned.plan, ~committed
        left = replace(planned, problem=remainder(planned.problem, plan, committed), plan=rows_of(plan, rest))
        return replace(left, serials=planned.serials[rest], rows=planned.rows[rest]).remembering(
            self.optimised
        )

    def follow(self, planned: PlannedProblem) -> None:
        """Take the plan as the draft."""
        self._hint = planned.hint(planned.plan)

    def memory(self) -> tuple[PlanHint, PlanHint]:
        """The last plan and the last optimised window."""
        return self._hint, self.optimised

    def resume(self, plan: PlanHint, optimised: PlanHint) -> None:
        """Go on from the `memory` of a draft whose shop had its machines in the same order."""
        self._hint, self.optimised = plan, optimised

    def open_work(self) -> dict[str, int]:
        """By job, how many operations wait to be committed. It changes nothing."""
        counts = {name: len(job.operations) for name, job in self._jobs.items() if job is not None}
        for name in self._shop.undrafted & counts.keys():
            job = self._shop.jobs.get(name)
            counts[name] = sum(one.slot is None for one in job.operations) if job and is_active(job) else 0
        return {name: count for name, count in counts.items() if count}

    def machine_of(self, operation: OperationState) -> str | None:
        """The machine that the draft last gave the operation."""
        number = int(self._hint.lookup(np.array([operation.serial]))[0][0])
        return None if number == NONE else list(self._numbers)[number - 1]

    def start_of(self, operation: OperationState) -> int | None:
        """The start that the draft last gave the operation."""
        start = int(self._hint.lookup(np.array([operation.serial]))[1][0])
        return start if start < self._shop.now + FAR // 2 else None

    def _refresh(self) -> None:
        shop = self._shop
        if len(self._numbers) < len(shop.machines):
            self._numbers = {name: number for number, name in enumerate(shop.machines, 1)}
        for name in shop.undrafted:
            self.on_hold.discard(name)
            if (job := shop.jobs.get(name)) is not None:
                self._jobs[name] = open_job(shop, job, self._numbers, is_committed)
                if job.on_hold and not job.cancelled and not all(map(shop.is_finished, job.operations)):
                    self.on_hold.add(name)
            else:
                self._jobs.pop(name, None)
        shop.undrafted.clear()

    def _hint_of(self, slots: dict[OperationState, Slot | None]) -> PlanHint:
        return hint_of_rows(
            (one.serial, self._numbers[slot.machine], slot.start) for one, slot in slots.items() if slot
        )

    def _plan(
        self, blocks: dict[str, OpenJob | None], placed: Placed, hint: PlanHint
    ) -> tuple[PlannedProblem | None, Parked, dict[int, Shortage]]:
        shop, names = self._shop, list(self._numbers)
        jobs = [job for name in shop.jobs if (job := blocks[name])]
        if not jobs:
            return None, NONE_PARKED, {}
        absent, whole = (
            np.array([True, *map(shop.is_out, names)]),
            problem_of(shop, jobs, self._numbers, placed),
        )
        if shop.layout.is_blocking:
            return *self._plan_blocking(jobs, Parking(whole, absent), placed, hint), {}
        whole = with_allowances(shop, [job.variance for job in jobs], placed, whole)
        whole, waiting = with_links(shop, jobs, placed, whole)
        (problem, kept), shortages = without_machines(whole, absent, waiting), dict[int, Shortage]()
        if problem.side is not None:
            problem, kept, shortages = without_shortages(problem, kept, serials_of(jobs))
        planned = self._blank(jobs, problem, kept)
        return planned and self.repaired(planned, hint, placed), NONE_PARKED, shortages

    def _blank(self, jobs: list[OpenJob], problem: Problem, kept: Mask) -> PlannedProblem | None:
        """The problem, still without a plan, of a problem that has `kept` some operations of the jobs."""
        if not kept.any():
            return None
        shop, serials = self._shop, serials_of(jobs)[kept]
        names, rows = list(self._numbers), np.flatnonzero(kept)
        problem, real = with_twins(problem)
        problem = problem._replace(machines=with_endless_stops(shop, problem.machines, names, real))
        planned = PlannedProblem(
            problem,
            blank_plan(0),
            serials,
            shop.now,
            shop.layout.tick,
            names,
            jobs,
            rows,
            real,
            [*shop.layout.resources],
        )
        planned = planned.remembering(self.optimised)
        return replace(planned, problem=add_steadiness(planned.problem, shop.policy))

    def _plan_blocking(
        self, jobs: list[OpenJob], parking: Parking, placed: Placed, hint: PlanHint
    ) -> tuple[PlannedProblem | None, Parked]:
        """Park jobs until all the others can be finished."""
        while planned := self._blank(jobs, *parking.rest()):
            try:
                planned = self._with_way_out(planned, hint, placed)
            except DeadlockError as error:
                parking.park(planned.problem, error.jobs, planned.rows, self._turns(planned)[0])
                continue
            too_late = ~planned.reachable() & self._closing_for_good()[planned.plan.machine]
            if not too_late.any():
                break
            parking.forbid_options(planned.rows[too_late], planned.plan.machine[too_late])
            parking.use(planned.problem.machines)
        names = [job.operations[0].job for job in jobs]
        parked = np.flatnonzero(parking.parked).tolist()
        return planned, Parked([names[job] for job in parked], [names[job] for job in parking.deadlocked])

    def _closing_for_good(self) -> Mask:
        """The machines that go down, or close, with no end."""
        shop = self._shop
        ends = (FOREVER in shop.downtime(name) or FOREVER in shop.breaks(name) for name in self._numbers)
        return np.array([False, *ends])

    def _with_way_out(self, planned: PlannedProblem, hint: PlanHint, placed: Placed) -> PlannedProblem:
        """The plan nearest to the hint, or else to the stored way out. Raises `DeadlockError`."""
        with suppress(DeadlockError):
            if len(hint.serials):
                return self._covered(planned, *planned.hints(hint), placed)
        return self._covered(planned, *self._turns(planned), placed)

    def _turns(self, planned: PlannedProblem) -> tuple[Ints, Ints]:
        """The stored way out, as machines and starts that keep its order."""
        operations = [one for job in planned.jobs for one in job.operations]
        held = (planned.problem.blocking.held != NONE)[planned.problem.operations.job]
        sequence = in_turn(operations[row] for row in planned.rows[held].tolist())
        rows = [(one.serial, self._numbers[machine], turn) for turn, (one, machine) in enumerate(sequence)]
        return hint_of_rows(rows).lookup(planned.serials)

    def repaired(
        self, planned: PlannedProblem, hint: PlanHint, placed: Placed = is_committed
    ) -> PlannedProblem:
        """The problem with the feasible plan nearest to the hint.

        Work that its place in the hint would leave waiting for ever is placed anew. In a blocking shop the
        problem then keeps its own plan, as it does where the hint leads to no way out.
        """
        machine, start = planned.hints(hint)
        if planned.problem.blocking.blocks:
            with suppress(DeadlockError):
                rival = self._covered(planned, machine, start, placed)
                return rival if rival.reachable().sum() >= planned.reachable().sum() else planned
            return planned
        while True:
            planned = self._covered(planned, machine, start, placed, planned.hinted_resources(hint))
            if (stuck := ~planned.reachable() & (start != NEVER)).any():
                machine[stuck], start[stuck] = NONE, NEVER
            elif (unending := ~planned.reachable() & (planned.plan.start < FAR // planned.tick)).any():
                planned = planned.postponing(unending)
            else:
                return planned if planned.reachable().all() else self._past_stuck_steps(planned, placed)

    def _past_stuck_steps(self, planned: PlannedProblem, placed: Placed) -> PlannedProblem:
        """Where a job does one thing at a time, a step that waits for ever lets unrelated ones go first."""
        graph, job = planned.problem.predecessors, planned.problem.operations.job
        stuck = ~planned.problem.jobs.exclusive.astype(np.bool_)[job] & ~planned.reachable()
        while True:
            plan, waiting = planned.plan, ~planned.reachable()
            follows = np.bincount(owners(graph.first), waiting[graph.other], len(job)) > 0
            heads = plan.order[(waiting & ~follows & ~stuck)[plan.order]]
            stuck[heads[np.unique(job[heads], return_index=True)[1]]] = True
            if stuck[heads].all():
                return planned
            start = np.where(stuck, NEVER, np.minimum(plan.start, FAR // planned.tick))
            planned = self._covered(
                planned, np.where(waiting, NONE, plan.machine), start, placed, plan.resource
            )

    def _covered(
        self,
        planned: PlannedProblem,
        machine: Ints,
        start: Ints,
        placed: Placed,
        resource: Ints | None = None,
    ) -> PlannedProblem:
        """The problem with a repaired plan, under calendars that reach to its end."""
        while True:
            planned = replace(planned, plan=repair(planned.problem, machine, start, resource))
            end = int(planned.plan.end[planned.reachable()].max(initial=0))
            if not self._shop.layout.cover(planned.now, planned.now + 3 * end * planned.tick):
                return planned
            machines = padded(machine_arrays(self._shop, planned.machines, placed), len(planned.real))
            machines = with_endless_stops(self._shop, machines, planned.machines, planned.real)
            problem = planned.problem._replace(machines=machines)
            if problem.side is not None:
                problem = with_side(problem, resources=with_calendars(self._shop, problem.side.resources))
            planned = replace(planned, problem=problem)
