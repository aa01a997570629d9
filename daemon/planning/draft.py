"""The draft: a plan for all work that is not committed. It is in memory only, and repaired on demand."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...policies.blocking.ordering import DeadlockError
from ...policies.problem import NEVER, NONE, Ints, Mask, Plan, Problem, blank_plan, offsets, owners
from ...policies.repair import displaced, repair
from ...policies.windows import without_machines
from ...policies.zero_duration import on_twins, padded, with_twins
from ...schemas.checkpoint import FOREVER, OperationState, Slot
from ..shop.shop import Placed, Shop, is_committed
from ..shop.turns import in_turn
from .blocks import FAR, OpenJob, machine_arrays, open_job, problem_of, with_endless_stops
from .parking import NONE_PARKED, Parked, Parking
from .uncertainty import foreseen


class Sketch(NamedTuple):
    """Machines and absolute starts by serial, in rising order: a plan that outlives its problem."""

    serials: Ints
    machine: Ints
    start: Ints

    def lookup(self, serials: Ints) -> tuple[Ints, Ints]:
        """The machines and starts of other operations; NONE and NEVER for those that are not here."""
        if not len(self.serials):
            return np.full(len(serials), NONE), np.full(len(serials), NEVER)
        at = np.minimum(np.searchsorted(self.serials, serials), len(self.serials) - 1)
        found = self.serials[at] == serials
        return np.where(found, self.machine[at], NONE), np.where(found, self.start[at], NEVER)

    def over(self, other: "Sketch") -> "Sketch":
        """This sketch, and the other for the operations that this one lacks."""
        serials, machine, start = (np.concatenate(pair) for pair in zip(self, other, strict=True))
        serials, first = np.unique(serials, return_index=True)
        return Sketch(serials, machine[first], start[first])


def _sketch_of_rows(rows: Iterable[tuple[int, int, int]]) -> Sketch:
    return Sketch(*np.array(sorted(rows), np.int64).reshape(-1, 3).T)


NO_SKETCH = _sketch_of_rows([])


@dataclass(frozen=True)
class Board:
    """A problem and its plan, with what leads from their numbers back to the shop."""

    problem: Problem
    plan: Plan
    serials: Ints
    now: int
    tick: int
    machines: list[str]
    jobs: list[OpenJob]
    rows: Ints
    """Each operation's place among those of `jobs`, which also have the operations that wait."""
    real: Ints
    """For each machine of the problem, its number in the shop. Twins for zero-duration work share theirs."""

    def sketch(self, plan: Plan) -> Sketch:
        """A plan of this problem, as a sketch."""
        return Sketch(self.serials, self.real[plan.machine], self.now + plan.start * self.tick)

    def ticks(self, start: Ints) -> Ints:
        """A sketch's starts in this problem's time."""
        return np.where(start == NEVER, NEVER, (start - self.now) // self.tick)

    def wishes(self, sketch: Sketch) -> tuple[Ints, Ints]:
        """A sketch's machines and starts for `repair`. Work that downtime displaces may go anywhere."""
        machine, start = sketch.lookup(self.serials)
        machine, start = on_twins(self.problem, self.real, machine), self.ticks(start)
        machine[displaced(self.problem, machine, start)] = NONE
        return machine, start

    def reachable(self) -> Mask:
        """The operations that do not wait for a machine that is down, or closed, with no end."""
        return self.plan.end < FAR // self.tick

    def postponing(self, chosen: Mask) -> "Board":
        """The board in which work that cannot end before its machine closes leaves the time to other work."""
        operations = self.problem.operations
        postponed = operations._replace(ready=np.where(chosen, FAR // self.tick, operations.ready))
        return replace(self, problem=self.problem._replace(operations=postponed))

    def slots(self, chosen: Mask) -> Iterator[tuple[OperationState, Slot]]:
        """The chosen operations with their slots, in the plan's order."""
        plan, indices = self.plan, self.plan.order[chosen[self.plan.order]]
        firsts = offsets(np.array([len(job.operations) for job in self.jobs]))
        job = np.searchsorted(firsts, self.rows[indices], side="right") - 1
        times = self.now + self.tick * np.stack(
            (plan.setup_start[indices], plan.start[indices], plan.end[indices])
        )
        columns = np.vstack(
            (job, self.rows[indices] - firsts[job], self.real[plan.machine[indices]] - 1, times)
        )
        for number, place, machine, *span in columns.T.tolist():
            yield self.jobs[number].operations[place], Slot(self.machines[machine], *span)


class Draft:
    """Keeps a block per job and the last plan, so that a repair costs little more than its re-timing."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._numbers: dict[str, int] = {}
        self._jobs: dict[str, OpenJob | None] = {}
        self._sketch = NO_SKETCH
        self.optimised = NO_SKETCH
        """The last window as the optimiser left it."""
        self.parked = NONE_PARKED
        """What the last repair had to leave out."""
        self.on_hold: set[str] = set()
        """The unfinished jobs that were on hold at the last repair."""

    def board(self) -> Board | None:
        """The open work, repaired for the shop as it is now; None where none can be planned."""
        self._refresh()
        released = {one: change.published for one, change in self._shop.changes.items() if one.slot is None}
        board, self.parked = self._plan(
            self._jobs, is_committed, self._sketch_of(released).over(self._sketch)
        )
        self._sketch = board.sketch(board.plan) if board else NO_SKETCH
        return board

    def trial(self) -> tuple[Board | None, Parked]:
        """The open work as it could be planned if all that has not begun were revoked. Changes nothing."""
        self._refresh()
        shop = self._shop
        free = {one: one.slot for line in shop.lines.values() for one in line if not shop.has_begun(one)}
        wider = {
            name: open_job(shop, shop.jobs[name], self._numbers, shop.has_begun)
            for name in {one.job for one in free}
        }
        return self._plan(self._jobs | wider, shop.has_begun, self._sketch_of(free).over(self._sketch))

    def follow(self, board: Board) -> None:
        """Take the board's plan as the draft."""
        self._sketch = board.sketch(board.plan)

    def memory(self) -> tuple[Sketch, Sketch]:
        """The last plan and the last optimised window: what a checkpoint lacks."""
        return self._sketch, self.optimised

    def resume(self, plan: Sketch, optimised: Sketch) -> None:
        """Go on from the `memory` of a draft whose shop had its machines in the same order."""
        self._sketch, self.optimised = plan, optimised

    def open_work(self) -> dict[str, int]:
        """By job, how many operations were not committed at the last repair."""
        return {name: len(job.operations) for name, job in self._jobs.items() if job is not None}

    def machine_of(self, operation: OperationState) -> str | None:
        """The machine that the draft last gave the operation."""
        number = int(self._sketch.lookup(np.array([operation.serial]))[0][0])
        return None if number == NONE else list(self._numbers)[number - 1]

    def start_of(self, operation: OperationState) -> int | None:
        """The start that the draft last gave the operation."""
        start = int(self._sketch.lookup(np.array([operation.serial]))[1][0])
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

    def _sketch_of(self, slots: dict[OperationState, Slot | None]) -> Sketch:
        return _sketch_of_rows(
            (one.serial, self._numbers[slot.machine], slot.start) for one, slot in slots.items() if slot
        )

    def _plan(
        self, blocks: dict[str, OpenJob | None], placed: Placed, sketch: Sketch
    ) -> tuple[Board | None, Parked]:
        shop, names = self._shop, list(self._numbers)
        jobs = [job for name in shop.jobs if (job := blocks[name])]
        if not jobs:
            return None, NONE_PARKED
        absent, whole = (
            np.array([True, *map(shop.is_out, names)]),
            problem_of(shop, jobs, self._numbers, placed),
        )
        if shop.layout.blocks:
            return self._plan_blocking(jobs, Parking(whole, absent), placed, sketch)
        whole = foreseen(shop, [job.doubt for job in jobs], placed, whole)
        board = self._blank(jobs, *without_machines(whole, absent))
        return board and self.repaired(board, sketch, placed), NONE_PARKED

    def _blank(self, jobs: list[OpenJob], problem: Problem, kept: Mask) -> Board | None:
        """The board, still without a plan, of a problem that has `kept` some operations of the jobs."""
        if not kept.any():
            return None
        shop, serials = self._shop, np.concatenate([job.serials for job in jobs])[kept]
        names, rows = list(self._numbers), np.flatnonzero(kept)
        problem, real = with_twins(problem)
        problem = problem._replace(machines=with_endless_stops(shop, problem.machines, names, real))
        board = Board(problem, blank_plan(0), serials, shop.now, shop.layout.tick, names, jobs, rows, real)
        last_machine, last_start = self.optimised.lookup(serials)
        operations = problem.operations._replace(
            last_machine=on_twins(problem, real, last_machine), last_start=board.ticks(last_start)
        )
        return replace(board, problem=problem._replace(operations=operations))

    def _plan_blocking(
        self, jobs: list[OpenJob], parking: Parking, placed: Placed, sketch: Sketch
    ) -> tuple[Board | None, Parked]:
        """Park jobs until all the others can be finished."""
        while board := self._blank(jobs, *parking.rest()):
            try:
                board = self._with_way_out(board, sketch, placed)
            except DeadlockError as error:
                parking.park(board.problem, error.jobs, board.rows, self._turns(board)[0])
                continue
            too_late = ~board.reachable() & self._doomed()[board.plan.machine]
            if not too_late.any():
                break
            parking.shun(board.rows[too_late], board.plan.machine[too_late])
            parking.use(board.problem.machines)
        names = [job.operations[0].job for job in jobs]
        parked = np.flatnonzero(parking.parked).tolist()
        return board, Parked([names[job] for job in parked], [names[job] for job in parking.deadlocked])

    def _doomed(self) -> Mask:
        """The machines that go down, or close, with no end."""
        shop = self._shop
        ends = (FOREVER in shop.downtime(name) or FOREVER in shop.breaks(name) for name in self._numbers)
        return np.array([False, *ends])

    def _with_way_out(self, board: Board, sketch: Sketch, placed: Placed) -> Board:
        """The plan nearest to the sketch, or else to the stored way out. Raises `DeadlockError`."""
        with suppress(DeadlockError):
            if len(sketch.serials):
                return self._covered(board, *board.wishes(sketch), placed)
        return self._covered(board, *self._turns(board), placed)

    def _turns(self, board: Board) -> tuple[Ints, Ints]:
        """The stored way out, as machines and starts that keep its order."""
        operations = [one for job in board.jobs for one in job.operations]
        held = (board.problem.blocking.held != NONE)[board.problem.operations.job]
        sequence = in_turn(operations[row] for row in board.rows[held].tolist())
        rows = [(one.serial, self._numbers[machine], turn) for turn, (one, machine) in enumerate(sequence)]
        return _sketch_of_rows(rows).lookup(board.serials)

    def repaired(self, board: Board, sketch: Sketch, placed: Placed = is_committed) -> Board:
        """The board with the feasible plan nearest to the sketch.

        Work that its place in the sketch would leave waiting for ever is placed anew. In a blocking shop the
        board then keeps its own plan, as it does where the sketch leads to no way out.
        """
        machine, start = board.wishes(sketch)
        if board.problem.blocking.blocks:
            with suppress(DeadlockError):
                rival = self._covered(board, machine, start, placed)
                return rival if rival.reachable().sum() >= board.reachable().sum() else board
            return board
        while True:
            board = self._covered(board, machine, start, placed)
            if (stuck := ~board.reachable() & (start != NEVER)).any():
                machine[stuck], start[stuck] = NONE, NEVER
            elif (unending := ~board.reachable() & (board.plan.start < FAR // board.tick)).any():
                board = board.postponing(unending)
            else:
                return board if board.reachable().all() else self._past_stuck_steps(board, placed)

    def _past_stuck_steps(self, board: Board, placed: Placed) -> Board:
        """Where a job does one thing at a time, a step that waits for ever lets unrelated ones go first."""
        graph, job = board.problem.predecessors, board.problem.operations.job
        stuck = ~board.problem.jobs.exclusive.astype(np.bool_)[job] & ~board.reachable()
        while True:
            plan, waiting = board.plan, ~board.reachable()
            follows = np.bincount(owners(graph.first), waiting[graph.other], len(job)) > 0
            heads = plan.order[(waiting & ~follows & ~stuck)[plan.order]]
            stuck[heads[np.unique(job[heads], return_index=True)[1]]] = True
            if stuck[heads].all():
                return board
            start = np.where(stuck, NEVER, np.minimum(plan.start, FAR // board.tick))
            board = self._covered(board, np.where(waiting, NONE, plan.machine), start, placed)

    def _covered(self, board: Board, machine: Ints, start: Ints, placed: Placed) -> Board:
        """The board with a repaired plan, under calendars that reach to its end."""
        while True:
            board = replace(board, plan=repair(board.problem, machine, start))
            end = int(board.plan.end[board.reachable()].max(initial=0))
            if not self._shop.layout.cover(board.now, board.now + 3 * end * board.tick):
                return board
            machines = padded(machine_arrays(self._shop, board.machines, placed), len(board.real))
            machines = with_endless_stops(self._shop, machines, board.machines, board.real)
            board = replace(board, problem=board.problem._replace(machines=machines))
