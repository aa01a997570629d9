"""Sets of jobs as the valuation network sees them.

A set is the jobs of a window and some from the backlog, put in one by one. Each job is described by its
place in that quick plan, in ratios alone, so that neither the machines' number nor the unit of time matters.
"""

import numpy as np
from numpy.typing import NDArray

from ..bounds import heads
from ..compiled import loop, signed, step
from ..problem import Floats, Ints, Plan, Problem, shortest_durations
from .chains import admission_order, in_window
from .filling import put
from .ordering import tracked
from .passes import time_moves
from .track import Order, Track, copy_order, outside

FORMAT = 1
INPUTS = 18
PRESENT, QUICK = 0, 1
"""The input that is 1 for a job and 0 for padding, and the quick plan's utilisation."""

Inputs = NDArray[np.float32]


@step
def _busy_spans(track: Track, order: Order, origin: int, load: Floats) -> tuple[int, float, float]:
    """The machines' number, and the mean and the longest of their finishes. Writes their `load`."""
    count, total, longest = 0, 0, 1
    for number, machine in enumerate(track.machines):
        load[number] = 0
        if machine.weight > 0:
            count, total = count + 1, total + max(0, machine.free - origin)
            longest = max(longest, machine.free - origin)
    for entry in order:
        load[track.moves[entry >> 1].machine] += track.moves[entry >> 1].duration
    return count, max(total, 1) / count, longest


@step
def _describe_job(track: Track, job: int, origin: int, finish: float, load: Floats, row: Inputs) -> None:
    first, stop = track.job_first[job], track.job_first[job + 1]
    work = squares = crowding = starts = closing = 0.0
    for operation in range(first, stop):
        move, following = track.moves[operation], track.moves[operation + 1]
        work, squares = work + move.duration, squares + float(move.duration) ** 2
        crowding, starts = crowding + move.duration * load[move.machine], starts + move.start - origin
        closing += track.machines[move.machine].free == (
            following.arrival if move.is_last else following.start
        )
    entry, completion, count = track.moves[first].start, track.moves[stop].arrival, stop - first
    row[7], row[8] = track.moves[first].source != outside(track), work / finish
    row[9], row[10] = (entry - origin) / finish, (completion - origin) / finish
    row[11], row[12] = (completion - entry - work) / finish, starts / count / finish
    row[13], row[14] = np.log(count * squares / max(work, 1) ** 2 + 0.1), crowding / max(work, 1) / finish
    row[15], row[16] = closing / count, np.log(count) / 3


@loop
def _describe(
    track: Track, order: Order, jobs: Ints, known: int, origin: int, load: Floats, inputs: Inputs
) -> None:
    """Describe the `jobs` of an order; those from `known` on are new."""
    time_moves(track, order)
    machines, finish, longest = _busy_spans(track, order, origin, load)
    work = heaviest = 0.0
    for own in load:
        work, heaviest = work + own, max(heaviest, own)
    for place, job in enumerate(jobs):
        row = inputs[place]
        row[PRESENT], row[QUICK], row[2] = 1, work / machines / finish, finish / longest
        row[3], row[4], row[5] = np.log(machines) / 3, len(jobs) / machines, heaviest / longest
        row[6], row[17] = place >= known, track.swaps
        _describe_job(track, job, origin, finish, load, row)


@loop
def _grow(track: Track, base: Order, jobs: Ints, order: Order, spare: Order) -> int:
    length = len(base)
    copy_order(base, order)
    for job in jobs:
        length = put(track, order, length, job, signed(0), spare)
    return length


@loop
def _describe_sets(
    track: Track, base: Order, sets: Ints, known: int, origin: int, room: tuple[Order, Floats], inputs: Inputs
) -> None:
    orders, load = room
    for number in range(len(sets)):
        length = _grow(track, base, sets[number][known:], orders[0], orders[1])
        _describe(track, orders[0][:length], sets[number], known, origin, load, inputs[number])


class JobSets:
    """The jobs that a window must have, and the `backlog` that may join them."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self.base = problem, in_window(problem)
        own = plan.order[self.base[problem.operations.job[plan.order]]]
        self._track, self._order = tracked(problem, own, plan.machine)
        self._origin = int(heads(problem, shortest_durations(problem)).min())
        self._room = np.zeros((2, problem.size), np.uint32), np.zeros(len(self._track.machines))
        self.backlog = [job for job in admission_order(problem, plan).tolist() if not self.base[job]]

    def inputs(self, additions: list[list[int]]) -> Inputs:
        """By set, job and input. Each set is the base and one of `additions`, which have one length."""
        base = np.flatnonzero(self.base)
        sets = np.hstack((np.tile(base, (len(additions), 1)), np.array(additions, np.int64)))
        inputs = np.zeros((*sets.shape, INPUTS), np.float32)
        _describe_sets(self._track, self._order, sets, len(base), self._origin, self._room, inputs)
        return inputs.clip(-20, 20)

    def quick_utilisations(self, additions: list[list[int]]) -> Floats:
        """The utilisation of each set's quick plan."""
        return self.inputs(additions)[:, 0, QUICK].astype(np.float64)

    def utilisation(self, part: Problem, plan: Plan) -> float:
        """The share of the machines' time, each up to its own finish, in which they work on a part's plan."""
        track, _ = tracked(part, plan.order, plan.machine)
        spans = (track.machines["free"] - self._origin)[self._track.machines["weight"] > 0]
        return float(track.moves["duration"].sum() / max(1, np.maximum(spans, 0).sum()))
