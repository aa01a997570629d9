"""The draft: a plan for all work that is not committed. It is in memory only, and repaired on demand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...policies.assembly import assemble, weights_of
from ...policies.problem import NEVER, NONE, Ints, Mask, Plan, Problem, blank_plan, offsets
from ...policies.repair import displaced, repair
from ...policies.windows import without_machines
from ...schemas.checkpoint import OperationState, Slot
from ..shop.shop import Shop
from .blocks import FAR, OpenJob, Placed, machine_arrays, open_job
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


NO_SKETCH = Sketch(*np.zeros((3, 0), np.int64))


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

    def sketch(self, plan: Plan) -> Sketch:
        """A plan of this problem, as a sketch."""
        return Sketch(self.serials, plan.machine, self.now + plan.start * self.tick)

    def ticks(self, start: Ints) -> Ints:
        """A sketch's starts in this problem's time."""
        return np.where(start == NEVER, NEVER, (start - self.now) // self.tick)

    def reachable(self) -> Mask:
        """The operations that do not wait behind downtime with no end."""
        return self.plan.start < FAR // self.tick

    def slots(self, chosen: Mask) -> Iterator[tuple[OperationState, Slot]]:
        """The chosen operations with their slots, in the plan's order."""
        plan, indices = self.plan, self.plan.order[chosen[self.plan.order]]
        firsts = offsets(np.array([len(job.operations) for job in self.jobs]))
        job = np.searchsorted(firsts, self.rows[indices], side="right") - 1
        times = self.now + self.tick * np.stack(
            (plan.setup_start[indices], plan.start[indices], plan.end[indices])
        )
        columns = np.vstack((job, self.rows[indices] - firsts[job], plan.machine[indices] - 1, times))
        for number, place, machine, *span in columns.T.tolist():
            yield self.jobs[number].operations[place], Slot(self.machines[machine], *span)


def _is_committed(operation: OperationState) -> bool:
    return operation.slot is not None


class Draft:
    """Keeps a block per job and the last plan, so that a repair costs little more than its re-timing."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._numbers: dict[str, int] = {}
        self._jobs: dict[str, OpenJob | None] = {}
        self._sketch = NO_SKETCH
        self.optimised = NO_SKETCH
        """The last window as the optimiser left it."""

    def board(self) -> Board | None:
        """The open work, repaired for the shop as it is now; None where none can be planned."""
        self._refresh()
        released = {one: change.published for one, change in self._shop.changes.items() if one.slot is None}
        board = self._plan(self._jobs, _is_committed, self._sketch_of(released).over(self._sketch))
        self._sketch = board.sketch(board.plan) if board else NO_SKETCH
        return board

    def trial(self) -> Board | None:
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

    def open_work(self) -> dict[str, int]:
        """By job, how many operations were not committed at the last repair."""
        return {name: len(job.operations) for name, job in self._jobs.items() if job is not None}

    def machine_of(self, operation: OperationState) -> str | None:
        """The machine that the draft last gave the operation."""
        number = int(self._sketch.lookup(np.array([operation.serial]))[0][0])
        return None if number == NONE else list(self._numbers)[number - 1]

    def _refresh(self) -> None:
        shop = self._shop
        if len(self._numbers) < len(shop.machines):
            self._numbers = {name: number for number, name in enumerate(shop.machines, 1)}
        for name in shop.undrafted:
            if name in shop.jobs:
                self._jobs[name] = open_job(shop, shop.jobs[name], self._numbers, _is_committed)
            else:
                self._jobs.pop(name, None)
        shop.undrafted.clear()

    def _sketch_of(self, slots: dict[OperationState, Slot | None]) -> Sketch:
        rows = sorted(
            (one.serial, self._numbers[slot.machine], slot.start) for one, slot in slots.items() if slot
        )
        return Sketch(*np.array(rows, np.int64).reshape(-1, 3).T)

    def _plan(self, blocks: dict[str, OpenJob | None], placed: Placed, sketch: Sketch) -> Board | None:
        shop, layout, names = self._shop, self._shop.layout, list(self._numbers)
        jobs = [job for name in shop.jobs if (job := blocks[name])]
        if not jobs:
            return None
        absent = np.array([True, *map(shop.is_out, names)])
        layout.cover(shop.now, shop.now)
        whole = assemble(
            [job.block for job in jobs],
            machine_arrays(shop, names, placed),
            weights_of(shop.policy.objective, shop.policy.solve.headroom),
            shop.now // layout.tick,
            layout.config.buffers,
        )
        problem, kept = without_machines(foreseen(shop, jobs, whole), absent)
        if not kept.any():
            return None
        serials = np.concatenate([job.serials for job in jobs])[kept]
        board = Board(
            problem, blank_plan(0), serials, shop.now, layout.tick, names, jobs, np.flatnonzero(kept)
        )
        last_machine, last_start = self.optimised.lookup(serials)
        operations = problem.operations._replace(
            last_machine=last_machine, last_start=board.ticks(last_start)
        )
        return self.repaired(replace(board, problem=problem._replace(operations=operations)), sketch, placed)

    def repaired(self, board: Board, sketch: Sketch, placed: Placed = _is_committed) -> Board:
        """The board with the feasible plan nearest to the sketch, under calendars that reach to its end.

        Work that its place in the sketch would leave waiting for ever is placed anew.
        """
        machine, start = sketch.lookup(board.serials)
        start = board.ticks(start)
        machine[displaced(board.problem, machine, start)] = NONE
        while True:
            board = replace(board, plan=repair(board.problem, machine, start))
            if (stuck := ~board.reachable() & (start != NEVER)).any():
                machine[stuck], start[stuck] = NONE, NEVER
                continue
            end = int(board.plan.end[board.reachable()].max(initial=0))
            if not self._shop.layout.cover(board.now, board.now + 3 * end * board.tick):
                return board
            machines = machine_arrays(self._shop, board.machines, placed)
            board = replace(board, problem=board.problem._replace(machines=machines))
