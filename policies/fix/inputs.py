"""What the fixing network sees of a window.

No input has a unit or an identity, so that one model serves any shop: times are in mean durations,
and squashed by asinh.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..bounds import heads, tails
from ..objectives import completions
from ..problem import NEVER, NONE, Floats, Ints, Plan, Problem, owners, shortest_durations

FORMAT = 1
"""The version of these inputs. A model states the one that it was trained on."""

OPERATION_INPUTS, MACHINE_INPUTS = 30, 7


class Inputs(NamedTuple):
    """A row per operation and per machine, and for each operation its machine and its best other one."""

    operations: NDArray[np.float32]
    machines: NDArray[np.float32]
    machine: Ints
    rival: Ints


def _by_machine(problem: Problem, machine: Ints, values: Ints | Floats) -> Floats:
    return np.bincount(machine, values, len(problem.machines.free)).astype(np.float64)


def _machine_inputs(problem: Problem, plan: Plan, unit: float) -> Floats:
    options, machines = problem.options, problem.machines
    choices = np.diff(options.first)[owners(options.first)]
    load = _by_machine(problem, plan.machine, plan.end - plan.setup_start)
    demand = _by_machine(problem, options.machine, options.duration / choices)
    fresh = problem.operations.last_machine[owners(options.first)] == NONE
    finish = machines.free.copy()
    np.maximum.at(finish, plan.machine, plan.end)
    lost = np.concatenate(([0], np.cumsum(np.diff(np.clip(machines.downtime, 0, plan.end.max())))))
    used = demand > 0
    columns = (
        machines.free / unit,
        load / (load[used].sum() / max(1, used.sum()) + 1) - 1,
        demand / (demand.sum() / max(1, used.sum()) + 1) - 1,
        _by_machine(problem, options.machine, fresh * options.duration / choices) / unit,
        finish / (plan.end.max() + 1),
        load / (finish - machines.free + 1),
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


def inputs_of(problem: Problem, plan: Plan) -> Inputs:
    """The network's inputs for a window and its repaired last plan."""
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
        plan.start,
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
    columns = np.broadcast_arrays(*(np.clip(time / unit, -200, 200) for time in times), *ratios)
    rows = (
        np.arcsinh(np.stack(columns, axis=1)),
        np.arcsinh(np.clip(_machine_inputs(problem, plan, unit), -200, 200)),
    )
    return Inputs(rows[0].astype(np.float32), rows[1].astype(np.float32), plan.machine, rival)
