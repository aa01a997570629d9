"""Beam search over job insertions: plans grow a job at a time, and each tries every job of a pool next.

Unlike in the textbook method the width is not fixed. The beam is as wide as the time for a level allows, so
the time is linear in the jobs at equal effort.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ...blocking.cost_estimate import cost_estimate_of, has_sums, job_slopes, least_charges
from ...blocking.greedy_insertion import appended
from ...blocking.move_order import ordered_moves, plan_of
from ...blocking.moves import MoveModel, Order, assign_machines, move_model_of, operations_in
from ...constraints.occupancy import admission_order
from ...objectives import pin_price
from ...problem import NONE, Ints, Plan, Problem, offsets, owners
from ...runtime.budget import Budget
from ...runtime.rng import new_rng_state
from .expansion import NODE, BestCandidates, Level, Plans, expand

_LEVELS_BETWEEN_PRUNINGS = 8
_POOL, _POOL_FOR_SUMS = 128, 24
"""How many jobs each plan tries: the next of those that the known plan lets in."""
_MOST_BYTES = 96 * 2**20
"""Of the plans of one level; two levels exist at a time."""
_FIRST_WIDTH, _THREADED_WIDTH = 4, 16


class _Generation(NamedTuple):
    """Plan `i` settled `moves[first[i]:first[i + 1]]`, rows of entry and option."""

    parent: Ints
    first: Ints
    moves: Order


class SettledMoves:
    """A generation for each level that has been expanded."""

    def __init__(self) -> None:
        self._generations: list[_Generation] = []

    def record(self, plans: Plans, children: Plans, rows: Ints) -> None:
        """Note what the parents of the children at `rows` settled, and point those children to the notes."""
        parents, children.nodes["parent"][rows] = np.unique(
            children.nodes["parent"][rows], return_inverse=True
        )
        first = offsets(plans.nodes["settled"][parents])
        owner = owners(first)
        cells = parents[owner], np.arange(len(owner)) - first[owner]
        moves = np.stack((plans.order[cells], plans.option[cells]), axis=1)
        self._generations.append(_Generation(plans.nodes["parent"][parents], first, moves))
        if len(self._generations) % _LEVELS_BETWEEN_PRUNINGS == 0:
            self._prune()

    def _prune(self) -> None:
        for index in range(len(self._generations) - 1, 0, -1):
            younger, older = self._generations[index], self._generations[index - 1]
            alive, younger.parent[:] = np.unique(younger.parent, return_inverse=True)
            if len(older.parent) == 1:
                return
            moves = older.moves[np.isin(owners(older.first), alive)]
            self._generations[index - 1] = _Generation(
                older.parent[alive], offsets(np.diff(older.first)[alive]), moves
            )

    def moves_of(self, plans: Plans, row: int) -> tuple[Order, Order]:
        """The whole order of a plan of the newest level, and the option of each of its moves."""
        length, parent = plans.nodes["length"][row], plans.nodes["parent"][row]
        parts = [np.stack((plans.order[row, :length], plans.option[row, :length]), axis=1)]
        for generation in reversed(self._generations):
            parts.append(generation.moves[slice(*generation.first[parent : parent + 2])])
            parent = generation.parent[parent]
        order, option = np.concatenate(parts[::-1]).T.copy()
        return order, option


class _Beam:
    """The newest level's plans, and all that leads to the next."""

    def __init__(self, problem: Problem, known: Plan, most_width: int, ending: int, budget: Budget) -> None:
        self._problem, self._ending, self._queue = problem, ending, admission_order(problem, known)
        held = (problem.blocking.held != NONE)[problem.operations.job]
        model, order = ordered_moves(problem, known.order[held[known.order]], known.machine)
        estimate, longest = cost_estimate_of(problem, known), int(np.diff(model.job_first).max())
        open_jobs = max(3, round(estimate.concurrency / 2.5))
        self._level = Level(
            prospects=estimate.jobs,
            least_charge=least_charges(problem, estimate),
            pool_size=min(len(self._queue), _POOL_FOR_SUMS if has_sums(problem) else _POOL),
            newcomer=NONE,
            open_jobs=open_jobs,
            most_moves=min(problem.size, max(len(order), 3 * open_jobs * longest)),
            last_moves=round(1.5 * np.count_nonzero(estimate.machine_weights)),
            ending=0.0,
            backlog_slope=0.0,
            pin_price=pin_price(problem),
            has_sums=has_sums(problem),
        )
        self._slopes_behind = np.append(np.cumsum(job_slopes(estimate)[self._queue][::-1])[::-1], 0.0)
        self._tracks = [model, *(move_model_of(problem) for _ in range(budget.threads - 1))]
        for own in self._tracks:
            own.machines["weight"][:-1] = estimate.machine_weights
        self._columns = self._level.most_moves + longest
        row_bytes = 8 * (self._columns + 3 * len(model.machines) + self._level.pool_size)
        self.most_width = max(1, min(most_width, _MOST_BYTES // row_bytes))
        self._plans, self._children = self._room(), self._room()
        self._dice = [new_rng_state(one) for one in np.random.default_rng(budget.seed).spawn(budget.threads)]
        self._lineage, self.depth, self.rows = SettledMoves(), 0, np.zeros(1, np.int64)
        self._plant(model, order)

    @property
    def levels_left(self) -> int:
        return len(self._queue) - self.depth

    def _room(self) -> Plans:
        rows = self.most_width
        return Plans(
            np.zeros(rows, NODE),
            np.zeros((rows, self._columns), np.uint32),
            np.zeros((rows, self._columns), np.uint32),
            np.zeros((rows, len(self._tracks[0].machines), 3), np.int64),
            np.zeros((rows, self._level.pool_size), np.int64),
        )

    def _plant(self, model: MoveModel, order: Order) -> None:
        """The first plan has the jobs that hold machines, as the known plan has them."""
        plans = self._plans
        plans.nodes["length"][0], plans.pool[0] = len(order), self._queue[: self._level.pool_size]
        plans.order[0, : len(order)], plans.option[0, : len(order)] = (
            order,
            model.moves["option"][operations_in(order)],
        )
        for column, name in enumerate(("base_free", "base_family", "occupant")):
            plans.machines[0, :, column] = model.machines[name]

    def _next_level(self) -> Level:
        behind = min(len(self._queue), self.depth + self._level.pool_size)
        return self._level._replace(
            pool_size=behind - self.depth,
            newcomer=int(self._queue[behind]) if behind < len(self._queue) else NONE,
            ending=max(0.0, 1 - (self.levels_left - 1) / self._ending),
            backlog_slope=float(self._slopes_behind[behind]),
        )

    def grow(self, width: int, pool: ThreadPoolExecutor) -> bool:
        """Go a level deeper, and keep up to `width` plans. Returns whether any job found a place."""
        level, shares = self._next_level(), len(self._tracks) if len(self.rows) >= _THREADED_WIDTH else 1
        shares = min(shares, width)

        def sift(share: int) -> Ints:
            heap = np.arange(share * width // shares, (share + 1) * width // shares)
            seen = np.zeros(16 << len(heap).bit_length(), np.int64)
            order, trial = np.zeros((2, self._columns), np.uint32)
            best = BestCandidates(heap, np.zeros(16, np.int64), seen, order, trial, self._dice[share])
            own = self.rows[share::shares].copy()
            expand(self._problem, self._tracks[share], level, self._plans, own, best, self._children)
            return heap[: best.filled[0]]

        others = [pool.submit(sift, share) for share in range(1, shares)]
        rows = np.concatenate([sift(0), *(other.result() for other in others)])
        if not len(rows):
            return False
        nodes = self._children.nodes
        rows = rows[np.unique(nodes["signature"][rows], return_index=True)[1]]
        self.rows = rows[np.argsort(nodes["value"][rows], kind="stable")]
        self._lineage.record(self._plans, self._children, self.rows)
        self._plans, self._children, self.depth = self._children, self._plans, self.depth + 1
        return True

    def best(self) -> Plan:
        """The best plan so far, with the jobs that it lacks put in one by one."""
        problem, model = self._problem, move_model_of(self._problem)
        order, option = self._lineage.moves_of(self._plans, int(self.rows[0]))
        machine = np.full(problem.size, NONE)
        machine[operations_in(order)] = problem.options.machine[option]
        assign_machines(model, problem, machine)
        missing = self._queue[machine[model.job_first[self._queue]] == NONE]
        return plan_of(model, appended(model, order, missing))


def beam_search(problem: Problem, known: Plan, most_width: int, budget: Budget, ending: int = 8) -> Plan:
    """A new plan, in which the jobs that hold machines keep their sequences from the `known` one.

    Over the last `ending` levels, plans are judged ever more by their makespan.
    """
    if (problem.blocking.held != NONE).all():
        return known
    beam, width = _Beam(problem, known, most_width, ending, budget), _FIRST_WIDTH
    with ThreadPoolExecutor(budget.threads) as pool:
        while beam.levels_left and budget.left():
            began, expanded = time.monotonic(), len(beam.rows)
            if not beam.grow(min(width, beam.most_width), pool):
                break
            affordable = budget.left() / (beam.levels_left + 1) / max(time.monotonic() - began, 1e-6)
            width = max(1, int(min(expanded * affordable, 8 * width, beam.most_width)))
    return beam.best()
