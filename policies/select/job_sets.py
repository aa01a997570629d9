"""Sets of jobs as the valuation network sees them, and the choice of the set of most value.

A set is the jobs of a window and some from the backlog, put in one by one. Each job is described by its
place in that quick plan, in ratios alone, so that neither the machines' number nor the unit of time matters.

`guided` is the guided randomised greedy algorithm of Chen, Nath, Peng and Kuhnle, for a given size.
"""

import math
from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray

from ..blocking.greedy_insertion import insert_job
from ..blocking.move_order import ordered_moves
from ..blocking.moves import MoveModel, Order, copy_order, operation_of, outside
from ..blocking.timing import time_moves
from ..bounds import heads
from ..constraints.occupancy import admission_order, in_window
from ..problem import Floats, Ints, Mask, Plan, Problem, shortest_durations
from ..runtime.compiled import loop, signed, step

FORMAT = 1
INPUTS = 18
PRESENT, QUICK = 0, 1
"""The input that is 1 for a job and 0 for padding, and the quick plan's utilisation."""
Inputs = NDArray[np.float32]
Valuation = Callable[[list[list[int]]], Floats]
"""The values of some subsets of one size."""
Strategy = Callable[[Valuation, list[int], int, np.random.Generator], list[int]]
_LEAST_GAIN = 0.01
_SWITCH = 0.372
"""The share of the randomised steps that avoid the local optimum."""


@step
def _busy_spans(model: MoveModel, order: Order, origin: int, load: Floats) -> tuple[int, float, float]:
    """The machines' number, and the mean and the longest of their finishes. Writes their `load`."""
    count, total, longest = 0, 0, 1
    for number, machine in enumerate(model.machines):
        load[number] = 0
        if machine.weight > 0:
            count, total = count + 1, total + max(0, machine.free - origin)
            longest = max(longest, machine.free - origin)
    for entry in order:
        load[model.moves[operation_of(entry)].machine] += model.moves[operation_of(entry)].duration
    return count, max(total, 1) / count, longest


@step
def _describe_job(model: MoveModel, job: int, origin: int, finish: float, load: Floats, row: Inputs) -> None:
    first, stop = model.job_first[job], model.job_first[job + 1]
    work = squares = crowding = starts = closing = 0.0
    for operation in range(first, stop):
        move, following = model.moves[operation], model.moves[operation + 1]
        work, squares = work + move.duration, squares + float(move.duration) ** 2
        crowding, starts = crowding + move.duration * load[move.machine], starts + move.start - origin
        closing += model.machines[move.machine].free == (
            following.arrival if move.is_last else following.start
        )
    entry, completion, count = model.moves[first].start, model.moves[stop].arrival, stop - first
    row[7], row[8] = model.moves[first].source != outside(model), work / finish
    row[9], row[10] = (entry - origin) / finish, (completion - origin) / finish
    row[11], row[12] = (completion - entry - work) / finish, starts / count / finish
    row[13], row[14] = np.log(count * squares / max(work, 1) ** 2 + 0.1), crowding / max(work, 1) / finish
    row[15], row[16] = closing / count, np.log(count) / 3


@loop
def _describe(
    model: MoveModel, order: Order, jobs: Ints, known: int, origin: int, load: Floats, inputs: Inputs
) -> None:
    """Describe the `jobs` of an order; those from `known` on are new."""
    time_moves(model, order)
    machines, finish, longest = _busy_spans(model, order, origin, load)
    work = heaviest = 0.0
    for own in load:
        work, heaviest = work + own, max(heaviest, own)
    for place, job in enumerate(jobs):
        row = inputs[place]
        row[PRESENT], row[QUICK], row[2] = 1, work / machines / finish, finish / longest
        row[3], row[4], row[5] = np.log(machines) / 3, len(jobs) / machines, heaviest / longest
        row[6], row[17] = place >= known, model.swaps
        _describe_job(model, job, origin, finish, load, row)


@loop
def _grow(model: MoveModel, base: Order, jobs: Ints, order: Order, spare: Order) -> int:
    length = len(base)
    copy_order(base, order)
    for job in jobs:
        length = insert_job(model, order, length, job, signed(0), spare)
    return length


@loop
def _describe_sets(
    model: MoveModel,
    base: Order,
    sets: Ints,
    known: int,
    origin: int,
    room: tuple[Order, Floats],
    inputs: Inputs,
) -> None:
    orders, load = room
    for number in range(len(sets)):
        length = _grow(model, base, sets[number][known:], orders[0], orders[1])
        _describe(model, orders[0][:length], sets[number], known, origin, load, inputs[number])


class JobSets:
    """The jobs that a window must have, and the `backlog` that may join them."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self.base = problem, in_window(problem)
        own = plan.order[self.base[problem.operations.job[plan.order]]]
        self._track, self._order = ordered_moves(problem, own, plan.machine)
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
        model, _ = ordered_moves(part, plan.order, plan.machine)
        spans = (model.machines["free"] - self._origin)[self._track.machines["weight"] > 0]
        return float(model.moves["duration"].sum() / max(1, np.maximum(spans, 0).sum()))


def _ranked(
    value: Valuation, chosen: list[int], members: list[int], shunned: Collection[int] = ()
) -> list[int]:
    """The members that could join `chosen`, the best first."""
    others = [one for one in members if one not in chosen]
    others = [one for one in others if one not in shunned] or others
    return [others[place] for place in np.argsort(-value([[*chosen, one] for one in others]), kind="stable")]


def greedy(value: Valuation, members: list[int], count: int, random: np.random.Generator) -> list[int]:
    """Each time, the member that adds most."""
    chosen: list[int] = []
    while len(chosen) < count:
        chosen.append(_ranked(value, chosen, members)[0])
    return chosen


def _local_optimum(value: Valuation, members: list[int], chosen: list[int]) -> list[int]:
    """Exchange one member at a time, while that gains enough."""
    while outsiders := [one for one in members if one not in chosen]:
        rivals = [[*(kept for kept in chosen if kept != out), one] for out in chosen for one in outsiders]
        *values, own = value([*rivals, chosen])
        if not max(values) > own + abs(own) * _LEAST_GAIN / len(chosen):
            break
        chosen = rivals[int(np.argmax(values))]
    return chosen


def guided(value: Valuation, members: list[int], count: int, random: np.random.Generator) -> list[int]:
    """The better of a local optimum, and of random draws among the best that at first keep away from it."""
    guide, drawn = greedy(value, members, count, random), list[int]()
    if count == 1:
        return guide
    guide = _local_optimum(value, members, guide)
    for turn in range(count):
        best = _ranked(value, drawn, members, guide if turn < math.ceil(_SWITCH * count) else ())
        drawn.append(int(random.choice(best[: count - turn])))
    return [guide, drawn][int(value([guide, drawn]).argmax())]


STRATEGIES: dict[str, Strategy] = {"greedy": greedy, "guided": guided}


def best_window(
    problem: Problem,
    sets: JobSets,
    value: Valuation,
    strategy: Strategy,
    size: int,
    random: np.random.Generator,
) -> Mask:
    """The base of `sets`, and the best of the backlog to make about `size` operations."""
    sizes, jobs = np.bincount(problem.operations.job), sets.base.copy()
    if sets.backlog:
        count = max(1, round((size - sizes[jobs].sum()) / sizes[sets.backlog].mean()))
        jobs[strategy(value, sets.backlog, min(count, len(sets.backlog)), random)] = True
    return jobs[problem.operations.job]
