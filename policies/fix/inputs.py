"""What the fixing network sees of a window.

No input has a unit or an identity, so that one model serves any shop: times are in mean durations,
and squashed by asinh.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..bounds import heads, tails
from ..engines.priced.sweep import PriceCurves
from ..objectives import completions
from ..problem import NEVER, NONE, Floats, Ints, Mask, Plan, Problem, offsets, owners, shortest_durations

FORMAT = 3
"""The version of these inputs. A model states the one that it was trained on.

Each adds columns to the last: format 2 those of `_moves`, and format 3 those of `_book_signals` and
`_look_ahead`. Format 1 also counts time from the present rather than from the window's start.
"""

OPERATION_INPUTS, MACHINE_INPUTS = {1: 30, 2: 46, 3: 59}, 7
LOOK_AHEAD_INPUTS = 6
"""So many of the last columns are 0 where there was no look-ahead."""


class Inputs(NamedTuple):
    """A row per operation and per machine, and for each operation its machine and its best other one."""

    operations: NDArray[np.float32]
    machines: NDArray[np.float32]
    machine: Ints
    rival: Ints


def _by_machine(problem: Problem, machine: Ints, values: Ints | Floats) -> Floats:
    return np.bincount(machine, values, len(problem.machines.free)).astype(np.float64)


def _machine_inputs(problem: Problem, plan: Plan, origin: int, unit: float) -> Floats:
    options, machines = problem.options, problem.machines
    choices = np.diff(options.first)[owners(options.first)]
    load = _by_machine(problem, plan.machine, plan.end - plan.setup_start)
    demand = _by_machine(problem, options.machine, options.duration / choices)
    fresh = problem.operations.last_machine[owners(options.first)] == NONE
    free = np.maximum(machines.free, origin)
    finish = free.copy()
    np.maximum.at(finish, plan.machine, plan.end)
    lost = np.concatenate(([0], np.cumsum(np.diff(np.clip(machines.downtime, origin, plan.end.max())))))
    used = demand > 0
    columns = (
        (free - origin) / unit,
        load / (load[used].sum() / max(1, used.sum()) + 1) - 1,
        demand / (demand.sum() / max(1, used.sum()) + 1) - 1,
        _by_machine(problem, options.machine, fresh * options.duration / choices) / unit,
        (finish - origin) / (plan.end.max() - origin + 1),
        load / (finish - free + 1),
        (lost[machines.downtime_rows[:, 1]] - lost[machines.downtime_rows[:, 0]]) / unit,
    )
    return np.stack(columns, axis=1)


def _rivals(problem: Problem, plan: Plan) -> tuple[Ints, Ints]:
    """Each operation's fastest other machine and its duration there; its own where it has no other."""
    options, owner = problem.options, owners(problem.options.first)
    own = options.machine == plan.machine[owner]
    best = np.lexsort((options.duration, own, owner))[options.first[:-1]]
    return options.machine[best], options.duration[best]


def _busy_until(plan: Plan, machine: Ints, time: Ints) -> Ints:
    """When the last work ends that starts on each `machine` by each `time`; 0 where there is none."""
    stride = plan.start.max() + time.max() + 1
    order = np.argsort(plan.machine * stride + plan.start)
    last = order[
        np.searchsorted((plan.machine * stride + plan.start)[order], machine * stride + time, "right") - 1
    ]
    return np.where((plan.machine[last] == machine) & (plan.start[last] <= time), plan.end[last], 0)


def _work_before(plan: Plan, duration: Ints, machine: Ints, time: Ints) -> Ints:
    """A running total of `duration` over each `machine`'s line up to each `time`, for taking differences."""
    stride = plan.end.max() + time.max() + 1
    order = np.argsort(plan.machine * stride + plan.start)
    begun = np.searchsorted((plan.machine * stride + plan.start)[order], machine * stride + time, "right")
    last = order[begun - 1]
    ahead = np.clip((plan.machine[last] - machine) * stride + plan.end[last] - time, 0, duration[last])
    work: Ints = offsets(duration[order])[begun] - ahead * (begun > 0)
    return work


def _moves(problem: Problem, plan: Plan, ready: Ints, needed: Ints) -> list[Ints | Floats]:
    """In ticks: what the best other machine offers by several measures, and who wants the operation's own."""
    options, owner = problem.options, owners(problem.options.first)
    machine, there, duration = options.machine, options.duration, plan.end - plan.start
    fresh = problem.operations.last_machine == NONE

    def clash(start: Ints, work: Ints = duration, on: Ints = machine, length: Ints = there) -> Ints:
        return _work_before(plan, work, on, start + length) - _work_before(plan, work, on, start)

    def best(values: Ints | Floats) -> Floats:
        others = np.where(machine == plan.machine[owner], np.inf, values)
        least: Floats = np.minimum.reduceat(others, options.first[:-1])
        return least

    earliest = np.maximum(ready[owner], problem.machines.free[machine])
    behind = np.maximum(earliest, _busy_until(plan, machine, earliest))
    in_place = np.maximum(earliest, plan.start[owner])
    longer, end = there - duration[owner], plan.end[owner]
    load = _by_machine(problem, plan.machine, duration) + problem.machines.free
    waits = plan.start - ready
    queue = _work_before(plan, duration, plan.machine, plan.start) - _work_before(
        plan, duration, plan.machine, np.minimum(ready, plan.start)
    )
    return [
        best(earliest + there - end),
        best(behind + there - end),
        best(earliest + there - end + longer + clash(earliest)),
        best(behind + there - end + longer + clash(behind)),
        best(in_place + there - end + longer + clash(in_place)),
        best(in_place + there - end + longer + clash(in_place, duration * ~fresh)),
        best(np.maximum(0, behind + there - needed[owner]) + clash(behind)),
        best(load[machine] + there - load[plan.machine][owner]),
        load[plan.machine] - load[np.unique(machine)].mean(),
        queue,
        clash(plan.end, duration, plan.machine, duration),
        clash(plan.end, duration * fresh, plan.machine, 2 * duration),
        plan.start[fresh].min(initial=plan.end.max()) - plan.end,
        ready[fresh].min(initial=plan.end.max()) - plan.end,
        plan.end.max() - plan.end,
        np.full(problem.size, waits.mean()),
    ]


def _price_inputs(problem: Problem, plan: Plan, curves: PriceCurves | None, unit: float) -> list[Floats]:
    """What the operation's machine time costs, and how much more that of its cheapest other machine does."""
    if curves is None:
        return [np.zeros(problem.size)] * 2
    options, owner = problem.options, owners(problem.options.first)
    point = np.minimum(np.searchsorted(curves.ticks, plan.start), len(curves.ticks) - 1)
    scale = unit * (curves.price.mean() + 1e-9)
    charge = curves.price[options.machine, point[owner]] * options.duration / scale
    own = curves.price[plan.machine, point] * (plan.end - plan.start) / scale
    others = np.where(options.machine == plan.machine[owner], np.inf, charge)
    return [own, np.minimum.reduceat(others, options.first[:-1]) - own]


def _book_signals(problem: Problem, plan: Plan, rival: Ints, unit: float) -> list[Floats | Mask]:
    """The job's noise, whether it is kept steady, and what a move would do to the setups."""
    operations, steadiness, family = problem.operations, problem.steadiness, problem.operations.family
    stride = plan.start.max() + 1
    order = np.argsort(plan.machine * stride + plan.start)
    next_setup = np.zeros(problem.size)
    next_setup[order[:-1]] = plan.setup[order[1:]] * (np.diff(plan.machine[order]) == 0)
    place = np.searchsorted((plan.machine * stride + plan.start)[order], rival * stride + plan.start)
    beside = order[np.clip([place - 1, place], 0, problem.size - 1)]
    joins_family = ((plan.machine[beside] == rival) & (family[beside] == family)).any(axis=0)
    return [
        problem.jobs.spread[operations.job] / unit,
        (operations.last_start < steadiness.until) & (steadiness.price > 0),
        next_setup / unit,
        joins_family * plan.setup.mean() / unit,
        np.full(problem.size, plan.setup.mean() / unit),
    ]


def _look_ahead(problem: Problem, plan: Plan, ahead: Sequence[Plan], unit: float) -> list[Floats]:
    """What some quick solves did to the operation, to its machine's other work, and to the whole."""
    if not ahead:
        return [np.zeros(problem.size)] * LOOK_AHEAD_INPUTS
    moved = np.mean([one.machine != plan.machine for one in ahead], axis=0)
    shift = np.array([one.start - plan.start for one in ahead]) / unit
    counts = _by_machine(problem, plan.machine, np.ones(problem.size))[plan.machine]
    neighbours_moved = (_by_machine(problem, plan.machine, moved)[plan.machine] - moved) / counts
    whole = np.full(problem.size, moved.mean())
    return [
        np.ones(problem.size),
        4 * moved,
        shift.mean(0),
        abs(shift).max(0),
        4 * neighbours_moved,
        4 * whole,
    ]


def inputs_of(
    problem: Problem,
    plan: Plan,
    form: int = FORMAT,
    ahead: Sequence[Plan] = (),
    curves: PriceCurves | None = None,
) -> Inputs:
    """The network's inputs in the format `form`, for a window and its repaired last plan.

    `ahead` are the plans of a look-ahead, and `curves` an order book's machine prices.
    """
    origin = 0 if form == 1 else int(plan.setup_start.min())
    operations, jobs, job = problem.operations, problem.jobs, problem.operations.job
    shortest, duration = shortest_durations(problem), plan.end - plan.start
    unit = float(shortest.mean()) or 1.0
    rival, rival_duration = _rivals(problem, plan)
    head, tail, completion = heads(problem, shortest), tails(problem, shortest), completions(problem, plan)
    ready = operations.ready.copy()
    np.maximum.at(ready, owners(problem.predecessors.first), plan.end[problem.predecessors.other])
    needed = completion[job] - operations.tail
    np.minimum.at(needed, owners(problem.successors.first), plan.start[problem.successors.other])
    known = operations.last_machine != NONE
    weights = np.array(problem.weights) / sum(problem.weights)
    times = (
        duration,
        duration - shortest,
        rival_duration - duration,
        plan.start - origin,
        plan.start - ready,
        plan.start - head,
        needed - plan.end,
        tail,
        plan.setup,
        completion.max() - completion[job],
        _busy_until(plan, rival, ready) - ready,
        _busy_until(plan, rival, plan.start) - plan.start,
        np.where(known, plan.start - operations.last_start, 0),
        np.where(jobs.due == NEVER, 50 * unit, jobs.due - completion)[job],
        np.where(operations.due == NEVER, 50 * unit, operations.due - plan.end),
    )
    ratios = (
        np.log((rival_duration + 0.01 * unit) / (duration + 0.01 * unit)),
        np.argsort(plan.order) / problem.size,
        1 / np.diff(problem.options.first),
        jobs.weight[job] / (jobs.weight.mean() + 1e-9),
        duration == shortest,
        known,
        (np.bincount(job, ~known) / np.bincount(job))[job],
        (~known).mean(),
        np.log(problem.size / len(np.unique(plan.machine))),
        np.log(problem.size) / 5,
        weights[0],
        weights[1],
        weights[2] + weights[3],
        weights[4] + weights[5],
        weights[7],
    )
    moves = [] if form == 1 else _moves(problem, plan, ready, needed)
    scaled = [np.clip(time / unit, -200, 200) for time in (*times, *moves)]
    if form >= 3:
        added = (*_book_signals(problem, plan, rival, unit), *_price_inputs(problem, plan, curves, unit))
        scaled += [
            np.clip(1.0 * one, -200, 200) for one in (*added, *_look_ahead(problem, plan, ahead, unit))
        ]
    columns = np.broadcast_arrays(*scaled[: len(times)], *ratios, *scaled[len(times) :])
    rows = (
        np.arcsinh(np.stack(columns, axis=1)),
        np.arcsinh(np.clip(_machine_inputs(problem, plan, origin, unit), -200, 200)),
    )
    return Inputs(rows[0].astype(np.float32), rows[1].astype(np.float32), plan.machine, rival)
