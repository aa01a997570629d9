"""The scheduling problem and its solution, as flat arrays that compiled code reads directly.

Time is in ticks from the present, which is 0. Operations are numbered so that those of a job are
adjacent, and every operation comes behind its predecessors, also those of other jobs.
"""

from typing import Any, NamedTuple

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


class Steps(NamedTuple):
    """Step functions. That of owner `i` is at `first[i]:first[i + 1]`: an `amount` from each `time` on.

    Times rise from 0. The last step lies at `Resources.never` or later, and has `PLENTY`.
    """

    first: Ints
    time: Ints
    amount: Ints


class Resources(NamedTuple):
    """Operators and tools, and the places of machines that hold several operations."""

    needs: Ints
    """By operation and need: its `POOL` or NONE, its `AMOUNT`, and 1 if it is held only `IN_SETUP`.

    Those of the run come first. One resource of the pool meets the whole need.
    """
    pools: Graph
    """The resources of each pool."""
    free: Steps
    """By resource, its capacity less what placed work holds."""
    break_rows: Ints
    breaks: Ints
    """As those of `Machines`."""
    places: Ints
    """By machine: NONE if it does one operation at a time, else `ANY_NUMBER` or its places' resource."""
    never: int
    """The start of work that waits for what is not in sight."""
    longest_wait: int
    """Resources that take longer than this to come free together count as not in sight."""


class Materials(NamedTuple):
    """What operations take at their start."""

    consumes: Ints
    """By operation, rows of material and amount. Rows that it does not need have the material NONE."""
    stock: Steps
    """By material, what placed work leaves of it between each delivery and the next."""


class Transfers(NamedTuple):
    """Lots that move on in batches. Those of lot `i` are at `first[i]:first[i + 1]` in `share` and `done`."""

    output: Ints
    """By operation, the lot that it hands on, or NONE."""
    inputs: Ints
    """By operation, the lots on whose first batch it may start, and then NONE. Its job is not `exclusive`."""
    first: Ints
    share: Floats
    """How much of the lot is done with the batch."""
    done: Ints
    """When that is, for the lots of work that is placed already."""


class SideConstraints(NamedTuple):
    """What ties operations together beside their machines and precedences. An unused table has no columns."""

    resources: Resources
    materials: Materials
    transfers: Transfers


POOL, AMOUNT, IN_SETUP = range(3)
ANY_NUMBER = -2
PLENTY = 2**61
NO_RESOURCES = np.zeros((0, 0), np.int64)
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
    side: SideConstraints | None = None
    """The placement rule is compiled apart for None, so a problem without them pays nothing."""

    @property
    def size(self) -> int:
        """The number of operations."""
        return len(self.operations.job)


class _Columns(NamedTuple):
    order: Ints
    machine: Ints
    setup: Ints
    setup_start: Ints
    start: Ints
    end: Ints


class Plan(_Columns):
    """A machine and a time for each operation.

    `order` lists the operations by start, each behind those that it waits for. With `machine` and `resource`
    it determines the rest, since every operation starts as early as that order lets it.
    """

    resource: Ints = NO_RESOURCES
    """By operation and need, the resource that meets it, or NONE. Empty where the problem has no needs.

    It is no item of the tuple, which plug-ins may unpack, and so compiled code does not see it.
    """

    def _replace(self, *, resource: Ints | None = None, **columns: Ints) -> "Plan":
        plan = super()._replace(**columns)
        plan.resource = self.resource if resource is None else resource
        return plan


def side_of(problem: Problem) -> SideConstraints:
    """Those of a problem that is known to have some."""
    assert problem.side is not None
    return problem.side


def with_side(problem: Problem, **parts: Any) -> Problem:
    """The problem with some of its side constraints replaced."""
    return problem._replace(side=side_of(problem)._replace(**parts))


def for_kernels(problem: Problem) -> Problem:
    """The problem without `side`, which compiled code finds in a partial plan and would only have to copy."""
    return problem if problem.side is None else problem._replace(side=None)


def resources_at(resource: Ints, rows: Mask | Ints) -> Ints:
    """Some rows of a `Plan.resource`."""
    return resource[rows] if resource.size else NO_RESOURCES


def blank_plan(size: int) -> Plan:
    """A plan for compiled code to fill."""
    return Plan(np.arange(size), np.full(size, NONE), *np.zeros((4, size), np.int64))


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
