"""A sweep's settled work and its window, in each of the two forms, behind one interface."""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np

from ... import side_placement
from ...constraints.occupancy import in_sequence
from ...constraints.precedence import is_chain, job_firsts, mark_successors
from ...placement import held_resources, new_partial_plan
from ...problem import NEVER, NO_RESOURCES, NONE, Ints, Mask, Problem, for_kernels, owners, resources_at
from ...repair import repair
from ...runtime.compiled import PADDED, loop
from ...subproblems import window_of
from . import list_moves, list_window, moves
from .list_window import COUNTS, JOB, SLOT, ListWindow
from .moves import Draw
from .prices import Prices
from .window import NODE, STEP, Boundary, Records, Window, append_all, new_window, recharge

Copy = TypeVar("Copy")
Slots = tuple[Ints, Ints, Ints]
"""By operation, its machine, start and resources. One that is outside has NONE and NEVER."""


class Windows(Protocol, Generic[Copy]):
    """Each thread anneals a `Copy`, and the best one is kept."""

    moves_per_second: float
    """About how many a thread makes."""
    length: float
    """That of a window, in mean durations."""

    def load(self, slots: Slots, until: int) -> None:
        """Begin with the operations that start before `until`, as far as all that they wait for does."""

    def walker(self) -> Callable[[Draw, Prices, Boundary, Copy, int, float, float], None]:
        """The kernel that makes some moves."""

    def copy(self, prices: Prices, boundary: Boundary) -> Copy:
        """The window, charged at these prices."""

    def keep_best(self, copies: list[Copy]) -> None:
        """Go on with the one whose moves gained most."""

    def settle(self, frontier: int) -> int:
        """Settle what starts before the frontier; return how many operations that adds."""

    def unsettled(self) -> Ints:
        """By job, its first operation that is not settled."""

    def settled_ends(self) -> tuple[Ints, Ints]:
        """When the settled work of each job ends, and that of each machine."""

    def slots(self) -> Slots:
        """Those of the settled work and the window."""


def ready_times(problem: Problem) -> Ints:
    """By operation, when its release and its job's placed work let it start."""
    operations, jobs = problem.operations, problem.jobs
    return np.asarray(np.maximum(operations.ready, (jobs.free * jobs.exclusive)[operations.job]))


def _with_rest_of_job(problem: Problem, chosen: Mask) -> Mask:
    followed: Mask = np.maximum.accumulate(2 * problem.operations.job + chosen) % 2 == 1
    return followed


def _steps(problem: Problem) -> Records:
    operations, steps = problem.operations, np.zeros(problem.size, STEP)
    steps["ready"] = ready_times(problem)
    steps["lag"], steps["is_first"] = operations.lag, np.diff(operations.job, prepend=NONE)
    steps["job"] = problem.size + 2 * len(problem.machines.free) + operations.job
    return steps


def _empty_nodes(problem: Problem) -> Records:
    machines, size, count = problem.machines, problem.size, len(problem.machines.free)
    nodes = np.zeros(size + 2 * count + len(problem.jobs.due), NODE)
    nodes["number"] = np.arange(len(nodes))
    operations, heads, ends, jobs = np.split(nodes, [size, size + count, size + 2 * count])
    operations["end"], operations["family"] = NONE, problem.operations.family
    heads["machine"] = ends["machine"] = np.arange(count)
    heads["end"], heads["family"] = machines.free, machines.family
    heads["following"], ends["previous"] = ends["number"], heads["number"]
    jobs["previous"] = jobs["following"] = job_firsts(problem)[:-1]
    return nodes


@loop
def _settle(nodes: Records, steps: Records, machines: int, frontier: int) -> int:
    """Move what starts before the frontier from the lists to the machines' heads; return how much that is."""
    count = 0
    for head in nodes[len(steps) : len(steps) + machines]:
        while head.following < len(steps) and nodes[head.following].start < frontier:
            node, job = nodes[head.following], nodes[steps[head.following].job]
            head.end, head.family, head.following = node.end, node.family, node.following
            nodes[node.following].previous = head.number
            job.previous, count = max(job.previous, node.number + 1), count + 1
    return count


class LinkedWindows:
    """A list for each machine. It is quick, and knows only the constraints of machines and of single jobs."""

    moves_per_second, length = 2e6, 9.0

    def __init__(self, problem: Problem) -> None:
        self._problem, self._steps, self._machines = problem, _steps(problem), len(problem.machines.free)

    def load(self, slots: Slots, until: int) -> None:
        problem, (machine, start, _) = self._problem, slots
        job, is_outside = problem.operations.job, _with_rest_of_job(problem, start >= until)
        rank = np.argsort(np.argsort(start, kind="stable"))
        rank = np.maximum.accumulate(rank + problem.size * job) - problem.size * job
        order, window = np.argsort(rank, kind="stable"), new_window(_empty_nodes(problem), self._steps)
        append_all(problem, window, order[~is_outside[order]], machine)
        self._nodes = window.nodes

    def walker(self) -> Callable[[Draw, Prices, Boundary, Window, int, float, float], None]:
        return moves.walk

    def copy(self, prices: Prices, boundary: Boundary) -> Window:
        recharge(self._problem, prices, boundary, window := new_window(self._nodes, self._steps))
        return window

    def keep_best(self, copies: list[Window]) -> None:
        self._nodes = min(copies, key=lambda window: window.move["total"][0]).nodes

    def settle(self, frontier: int) -> int:
        return _settle(self._nodes, self._steps, self._machines, frontier)

    def unsettled(self) -> Ints:
        first: Ints = self._nodes["previous"][self._problem.size + 2 * self._machines :].astype(np.int64)
        return first

    def settled_ends(self) -> tuple[Ints, Ints]:
        ends, first = self._nodes["end"], self.unsettled()
        job_free = np.where(first > job_firsts(self._problem)[:-1], ends[first - 1], 0)
        return job_free, ends[self._problem.size :][: self._machines]

    def slots(self) -> Slots:
        operations = self._nodes[: self._problem.size]
        inside = operations["end"] != NONE
        machine = np.where(inside, operations["machine"].astype(np.int64), NONE)
        return machine, np.where(inside, operations["start"], NEVER), NO_RESOURCES


class ListWindows:
    """One list for the whole shop."""

    moves_per_second, length = 6e4, 7.0

    def __init__(self, problem: Problem) -> None:
        self._problem, self._firsts = problem, job_firsts(problem)
        self._order, self._slots = np.zeros(problem.size + 1, np.int64), np.zeros(problem.size, SLOT)
        self._slots["end"], self._settled, self._listed = NEVER, 0, 0
        self._is_chain = is_chain(problem)
        self._state = new_partial_plan(problem)

    def load(self, slots: Slots, until: int) -> None:
        problem, (machine, start, resource), count = self._problem, slots, NONE
        is_outside = start >= until
        while count < (count := int(is_outside.sum())):
            mark_successors(problem.predecessors, is_outside := _with_rest_of_job(problem, is_outside))
        if not len(rows := np.flatnonzero(~is_outside)):
            return
        plan = repair(
            window_of(problem, ~is_outside), machine[rows], start[rows], resources_at(resource, rows)
        )
        self._order[: len(rows)], self._listed = rows[plan.order], len(rows)
        self._slots["machine"] = NONE
        for name in ("machine", "setup", "start", "end"):
            self._slots[name][rows] = getattr(plan, name)
        self._slots["option"][rows] = np.flatnonzero(
            problem.options.machine == self._slots["machine"][owners(problem.options.first)]
        )
        side_placement.hold_as_in(self._state.side, rows, plan)

    def walker(self) -> Callable[[Draw, Prices, Boundary, ListWindow, int, float, float], None]:
        return list_moves.walk

    def copy(self, prices: Prices, boundary: Boundary) -> ListWindow:
        problem, order, slots = self._problem, self._order, self._slots
        jobs, counts, state = (
            np.zeros(len(problem.jobs.due), JOB),
            np.zeros(PADDED, COUNTS),
            new_partial_plan(problem, content=NEVER - 1),
        )
        jobs["following"] = self._firsts[:-1] + np.bincount(
            problem.operations.job[order[: self._listed]], minlength=len(jobs)
        )
        counts["settled"], counts["listed"], room = self._settled, self._listed, problem.size + len(jobs) + 8
        side_placement.hold_alike(state.side, self._state.side)
        saved, end, stands = (
            (np.empty(room, JOB), np.empty(room, np.int64)),
            np.full(problem.size, NONE),
            np.empty((problem.size, 3), np.int64),
        )
        window = ListWindow(
            order.copy(),
            order.copy(),
            slots.copy(),
            slots.copy(),
            jobs,
            *saved,
            counts,
            state,
            end,
            stands,
            self._is_chain,
        )
        list_window.recharge(for_kernels(problem), prices, boundary, window)
        return window

    def keep_best(self, copies: list[ListWindow]) -> None:
        best = min(copies, key=lambda window: window.counts["total"][0])
        self._order, self._slots, self._state, self._listed = (
            best.order,
            best.slots,
            best.state,
            int(best.counts["listed"][0]),
        )

    def settle(self, frontier: int) -> int:
        window = self._order[self._settled : self._listed]
        window[:] = window[np.argsort(self._slots["start"][window], kind="stable")]
        count = int(np.searchsorted(self._slots["start"][window], frontier))
        self._settled += count
        return count

    def unsettled(self) -> Ints:
        is_open = np.ones(self._problem.size + 1, np.bool_)
        is_open[self._order[: self._settled]] = False
        rows = np.flatnonzero(is_open)
        return np.minimum(rows[np.searchsorted(rows, self._firsts[:-1])], self._firsts[1:])

    def settled_ends(self) -> tuple[Ints, Ints]:
        problem, settled = self._problem, self._order[: self._settled]
        job_free, machine_free, slots = (
            np.zeros_like(problem.jobs.free),
            problem.machines.free.copy(),
            self._slots[settled],
        )
        np.maximum.at(job_free, problem.operations.job[settled], slots["end"])
        np.maximum.at(machine_free, slots["machine"], slots["end"] * in_sequence(problem, slots["machine"]))
        return job_free, machine_free

    def slots(self) -> Slots:
        inside = self._slots["end"] != NEVER
        machine, start = (
            np.where(inside, self._slots["machine"], NONE),
            np.where(inside, self._slots["start"], NEVER),
        )
        return machine, start, held_resources(self._state)
