"""Building a `Problem` from blocks, one per job, so that an unchanged job need not be read again."""

from collections.abc import Mapping, Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..schemas.events import Buffers
from ..schemas.policy import Objective
from .problem import (
    BUFFERED,
    NEVER,
    NO_OWN_SETUPS,
    NONE,
    PLENTY,
    Blocking,
    Graph,
    Ints,
    Jobs,
    Machines,
    Materials,
    Operations,
    Options,
    Problem,
    Resources,
    SideConstraints,
    Steps,
    Transfers,
    Weights,
    graphs,
    offsets,
    owners,
)

Route = Sequence[Mapping[int, int]]
"""For each step, its duration by machine."""
_JOB_TIMES, _JOB_COSTS = ("release", "due", "exclusive", "free"), ("weight", "completion_weight", "exponent")
_NONE, _NO_ROWS = np.zeros(0, np.int64), np.zeros((0, 2), np.int64)
_NO_MACHINES = Machines(
    _NONE, _NONE, _NO_ROWS, _NO_ROWS, _NONE, _NO_ROWS, _NO_ROWS, np.zeros((0, 2, 2), np.int64)
)


class OperationRow(NamedTuple):
    """One operation of a block. Its instants are absolute ticks; see `Operations` for their meaning."""

    ready: int = 0
    release: int = 0
    due: int = NEVER
    lag: int = 0
    family: int = 0
    pausable: int = 1
    pin: int = NEVER
    option_count: int = 1


class JobBlock(NamedTuple):
    """A job's operations that are still to be planned. Its instants are absolute ticks; see `Jobs`."""

    operations: Ints
    """A row per operation, as in `OperationRow`."""
    options: Ints
    """Rows of machine and duration, operation by operation."""
    arcs: Ints
    """Rows of predecessor and successor, by their place in the block."""
    release: int = 0
    due: int = NEVER
    exclusive: bool = True
    free: int = 0
    weight: float = 1.0
    """What the first tick of tardiness costs."""
    completion_weight: float = 1.0
    """What the first tick until its completion costs."""
    exponent: float = 1.0
    held: int = NONE
    """In a blocking shop, the machine that the job occupies until its first operation here starts."""
    own_setups: Sequence[int] = ()
    """By operation, or empty where none has one."""


def table(rows: Sequence[Sequence[int]] | Sequence[int], width: int) -> Ints:
    """Rows, or their cells in a run, as an array that has its width even where there are none."""
    return np.array(rows, np.int64).reshape(-1, width)


def weights_of(objective: Objective, headroom: float = 0) -> Weights:
    """The policy's weights, for compiled code.

    Minimising tardiness leaves no slack for the jobs still to arrive. So where no term rewards being early,
    flow time and start delay get `headroom` times their weight.
    """
    weights = Weights(**{term: float(weight) for term, weight in objective})
    if weights.makespan or weights.weighted_completion or weights.flow_time or weights.start_delay:
        return weights
    early = headroom * (weights.weighted_tardiness + weights.end_delay)
    return weights._replace(flow_time=early, start_delay=early)


def _relative(ticks: Ints, now: int, absent: int = NEVER) -> Ints:
    return np.where(ticks == NEVER, absent, ticks - now)


def _stacked(tables: Sequence[Any]) -> Ints:
    """The columns of the tables' rows. For many small tables this is quicker than concatenating."""
    cells = np.frombuffer(b"".join(tables), np.int64)
    return cells.reshape(-1, tables[0].shape[1]).T.copy()


def _jobs(fields: Mapping[str, Sequence[Any]], now: int, span: float) -> Jobs:
    release, due, exclusive, free = np.array([fields[name] for name in _JOB_TIMES], np.int64)
    weight, completion_weight, exponent = np.array([fields[name] for name in _JOB_COSTS], np.float64)
    growth = span ** (exponent - 1)
    return Jobs(
        release=release - now,
        due=_relative(due, now),
        exclusive=exclusive,
        free=np.maximum(free - now, 0),
        weight=weight * growth,
        spread=np.zeros(len(due)),
        completion_weight=completion_weight * growth,
        exponent=exponent,
        span=np.full(len(due), span),
    )


def _own_setups(blocks: Sequence[JobBlock]) -> Ints:
    return np.array([setup for one in blocks for setup in one.own_setups or [0] * len(one.operations)])


def assemble(
    blocks: Sequence[JobBlock], machines: Machines, weights: Weights, now: int, buffers: Buffers = "unlimited"
) -> Problem:
    """The problem of one or more blocks, with the tick `now` as its time 0. No operation has a last plan.

    `precedence.with_arcs` can add precedences between jobs.
    """
    cells, width = list(chain.from_iterable(blocks)), len(JobBlock._fields)
    fields: dict[str, list[Any]] = {name: cells[place::width] for place, name in enumerate(JobBlock._fields)}
    sizes = np.fromiter(map(len, fields["operations"]), np.int64)
    ready, release, due, lag, family, pausable, pin, option_count = _stacked(fields["operations"])
    size = len(ready)
    pin = np.where(pin - now == NONE, pin - 1, pin)  # A pin that is one tick overdue must not read as none.
    operations = Operations(
        job=np.repeat(np.arange(len(blocks)), sizes),
        ready=np.maximum(np.where(pin == NEVER, ready, np.maximum(ready, pin)) - now, 0),
        release=release - now,
        due=_relative(due, now),
        lag=lag,
        family=family,
        pausable=pausable,
        pin=_relative(pin, now, absent=NONE),
        tail=np.zeros(size, np.int64),
        last_machine=np.full(size, NONE),
        last_start=np.zeros(size, np.int64),
    )
    options = Options(offsets(option_count), *_stacked(fields["options"]))
    before, after = _stacked(fields["arcs"]) + np.repeat(offsets(sizes)[:-1], list(map(len, fields["arcs"])))
    mean_load = options.duration.sum() / np.count_nonzero(np.bincount(options.machine))
    jobs = _jobs(fields, now, span=1 + mean_load / 2)
    blocking = BUFFERED
    if buffers != "unlimited":
        blocking = Blocking(True, buffers == "blocking-swap", np.array(fields["held"]))
    own_setups = _own_setups(blocks) if any(fields["own_setups"]) else NO_OWN_SETUPS
    arcs = graphs(size, before, after)
    return Problem(operations, options, *arcs, jobs, machines, weights, blocking, own_setups=own_setups)


def plain_problem(routes: Sequence[Route], buffers: Buffers = "unlimited", machines: int = 0) -> Problem:
    """The makespan of jobs that are chains, on at least so many machines that are always open."""
    blocks = []
    for route in routes:
        rows = table([OperationRow(option_count=len(step)) for step in route], len(OperationRow._fields))
        options = table([option for step in route for option in step.items()], 2)
        blocks.append(JobBlock(rows, options, table(list(pairwise(range(len(route)))), 2)))
    count = max(machines, 1 + max(int(block.options[:, 0].max()) for block in blocks))
    return assemble(blocks, padded(_NO_MACHINES, count), Weights(makespan=1.0), 0, buffers)


def sample_problem(buffers: Buffers = "unlimited", *, flexible: bool = False) -> Problem:
    """Three jobs on two machines, to run kernels on so that they are loaded before any deadline."""
    routes = [[{0: first}, {1: second}] for first, second in ((5, 1), (4, 3), (1, 5))]
    return plain_problem([[{0: 3, 1: 4}] * 2] * 3 if flexible else routes, buffers)


def with_sample_side(problem: Problem) -> Problem:
    """A `sample_problem` in which all work needs the same operator, and some of the same material."""
    size, never, one = problem.size, 2**40, np.arange(2)
    steps, rows = Steps(2 * one, never * one, np.array([size, PLENTY])), np.zeros((1, 2), np.int64)
    needs, none = np.tile([0, size, 0], (size, 1, 1)), np.full(size, NONE)
    resources = Resources(needs, Graph(one, one[:1]), steps, rows, _NO_ROWS, _NONE, never, never)
    transfers = Transfers(none, np.zeros((size, 0), np.int64), one[:1], np.zeros(0), _NONE)
    return problem._replace(
        side=SideConstraints(resources, Materials(np.tile(one, (size, 1, 1)), steps), transfers)
    )


def with_twins(problem: Problem) -> tuple[Problem, Ints]:
    """The problem with its options of zero duration on twins, and the real machine behind each number.

    Such work takes no machine time. So each machine that has any gets a twin for it alone, which is always
    free, and no engine needs a rule for it. In a blocking shop a job must be somewhere, so there nothing
    changes.
    """
    options, real = problem.options, np.arange(len(problem.machines.free))
    if problem.blocking.blocks or options.duration.all():
        return problem, real
    instant, machine = options.duration == 0, options.machine.copy()
    twinned, twin = np.unique(machine[instant], return_inverse=True)
    machine[instant] = len(real) + twin
    real = np.concatenate((real, twinned))
    machines = padded(problem.machines, len(real))
    return problem._replace(options=options._replace(machine=machine), machines=machines), real


def padded(machines: Machines, count: int) -> Machines:
    """The machines, and behind them up to `count` others that have no work, breaks, downtime or setups."""

    def extended(column: Ints, value: int = 0) -> Ints:
        return np.concatenate((column, np.full((count - len(column), *column.shape[1:]), value)))

    return machines._replace(
        free=extended(machines.free),
        family=extended(machines.family),
        break_rows=extended(machines.break_rows),
        downtime_rows=extended(machines.downtime_rows),
        setup_table=extended(machines.setup_table, NONE),
    )


def on_twins(problem: Problem, real: Ints, machine: Ints) -> Ints:
    """A real `machine` for each operation, with its twin in its place where the option is there."""
    if real[-1] == len(real) - 1:
        return machine
    options, owner, renumbered = problem.options, owners(problem.options.first), machine.copy()
    chosen = real[options.machine] == machine[owner]
    renumbered[owner[chosen]] = options.machine[chosen]
    return renumbered
