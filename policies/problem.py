"""The scheduling problem and its solution, as flat arrays that compiled code reads directly.

Time is in ticks from the present, which is 0. Operations are numbered so that those of a job are
adjacent, and every operation comes behind its predecessors, also those of other jobs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

NONE = -1
NEVER = 2**60


class Operations(NamedTuple):
    """One entry per operation."""

    job: Ints
    ready: Ints
    """The earliest start, given its release and the work that is already placed."""
    release: Ints
    """What `start_delay` counts from."""
    due: Ints
    """What `end_delay` counts from, or NEVER."""
    lag: Ints
    """The least time between the end of each predecessor and its start."""
    family: Ints
    """See `Machines.setups`."""
    pausable: Ints
    pin: Ints
    """The time at which it must start, or NONE. A pinned operation has one option."""
    tail: Ints
    """How long its job needs after it, for work that lies outside this problem."""
    last_machine: Ints
    """Its machine when it was last optimised, or NONE."""
    last_start: Ints


class Options(NamedTuple):
    """The machines of operation `i`, with its duration on each, are at `first[i]:first[i + 1]`."""

    first: Ints
    machine: Ints
    duration: Ints


class Graph(NamedTuple):
    """The neighbours of operation `i` are `other[first[i]:first[i + 1]]`."""

    first: Ints
    other: Ints


class Jobs(NamedTuple):
    """One entry per job."""

    release: Ints
    due: Ints
    """A due date, not a deadline; NEVER without one."""
    exclusive: Ints
    """1 where only one of its operations may run at a time."""
    free: Ints
    """When the part of the job that is already placed ends."""
    weight: Floats
    """The price of a tick of tardiness."""
    spread: Floats
    """Its completion may turn out this much earlier or later, evenly. Tardiness counts as its mean."""
    completion_weight: Floats
    exponent: Floats
    """A tardiness or completion of `t` ticks counts as `span * (t / span) ** exponent` ticks."""
    span: Floats
    """A typical time in this problem, so that the weights are a fair guide whatever the exponent."""


class Machines(NamedTuple):
    """One entry per machine, and the tables that they point into."""

    free: Ints
    family: Ints
    """That of its last operation; 0 where it has had none."""
    break_rows: Ints
    """The first and one past the last of its rows in `breaks`."""
    downtime_rows: Ints
    setup_table: Ints
    """Its table in `setups`, or NONE."""
    breaks: Ints
    """Rows of start and end, ordered and apart. Pausable work stops over a break."""
    downtime: Ints
    """Rows of start and end, ordered and apart. No work may span downtime."""
    setups: Ints
    """Durations by table, family before and family after.

    The last row and column stand for all higher families; two equal ones of those need no setup.
    """


class Weights(NamedTuple):
    """The objective's weights; the terms are those of the policy."""

    makespan: float = 0.0
    weighted_tardiness: float = 0.0
    weighted_completion: float = 0.0
    flow_time: float = 0.0
    start_delay: float = 0.0
    end_delay: float = 0.0
    setup_time: float = 0.0
    stability: float = 0.0

    @property
    def has_sums(self) -> bool:
        """Whether any term but the makespan counts."""
        return any(self._replace(makespan=0.0))


class Blocking(NamedTuple):
    """Whether a job keeps its machine until its next operation starts. Its operations then form a chain."""

    blocks: bool
    swaps: bool
    """Whether jobs that wait for each other's machines may all move at once."""
    held: Ints
    """By job, the machine that it occupies until its first operation here starts, or NONE.

    It is empty where nothing `blocks`.
    """


BUFFERED = Blocking(False, False, np.zeros(0, np.int64))


class MachineTimePrice(NamedTuple):
    """What a tick of machine time costs the work that is still to arrive.

    It is nothing now, half of `price` at `onset`, and `price` in the far future.
    """

    price: float = 0.0
    onset: float = 1.0


class Steadiness(NamedTuple):
    """The `price` of each change to the last plan's work before `until`.

    A change is another machine, or a start that is more than `leeway` earlier or later.
    """

    price: float = 0.0
    until: int = 0
    leeway: int = 0


UNSTEADY = Steadiness()
Crowding = MachineTimePrice
"""Its released name."""
NO_TIME_PRICE = MachineTimePrice()
UNCROWDED = NO_TIME_PRICE
NO_OWN_SETUPS = np.zeros(0, np.int64)


class Problem(NamedTuple):
    """Everything that an engine needs to know."""

    operations: Operations
    options: Options
    predecessors: Graph
    successors: Graph
    jobs: Jobs
    machines: Machines
    weights: Weights
    blocking: Blocking = BUFFERED
    crowding: MachineTimePrice = NO_TIME_PRICE
    own_setups: Ints = NO_OWN_SETUPS
    """By operation, a setup on top of any changeover, unless it takes no time. Empty where none has one."""
    links_jobs: bool = False
    """Whether some operation has a predecessor in another job."""
    steadiness: Steadiness = UNSTEADY

    @property
    def size(self) -> int:
        """The number of operations."""
        return len(self.operations.job)


class Plan(NamedTuple):
    """A machine and a time for each operation.

    `order` lists the operations by start, each behind those that it waits for. With `machine` it
    determines the rest, since every operation starts as early as that order lets it.
    """

    order: Ints
    machine: Ints
    setup: Ints
    setup_start: Ints
    start: Ints
    end: Ints


def blank_plan(size: int) -> Plan:
    """A plan for compiled code to fill."""
    return Plan(np.arange(size), np.full(size, NONE), *(np.zeros(size, np.int64) for _ in range(4)))


def owners(first: Ints) -> Ints:
    """For each entry of `Options` or `Graph`, the operation that it belongs to."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))


def offsets(counts: Ints) -> Ints:
    """The `first` array for lists of the given lengths."""
    return np.concatenate(([0], np.cumsum(counts))).astype(np.int64)


def neighbours(size: int, owner: Ints, other: Ints) -> Graph:
    """The graph in which each `owner` has the `other` beside it as a neighbour."""
    return Graph(offsets(np.bincount(owner, minlength=size)), other[np.argsort(owner, kind="stable")])


def graphs(size: int, before: Ints, after: Ints) -> tuple[Graph, Graph]:
    """The predecessors and the successors that the arcs from `before` to `after` make."""
    return neighbours(size, after, before), neighbours(size, before, after)


def has_exponents(problem: Problem) -> bool:
    """Whether the objective counts some job's tardiness or completion to a power other than 1."""
    counted = problem.weights.weighted_tardiness or problem.weights.weighted_completion
    return bool(counted and (problem.jobs.exponent != 1).any())


def shortest_durations(problem: Problem) -> Ints:
    """Each operation's duration on its fastest machine."""
    return np.minimum.reduceat(problem.options.duration, problem.options.first[:-1])
