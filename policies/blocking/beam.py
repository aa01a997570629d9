"""Beam search over insertions: plans grow a job at a time, and each tries every job of a pool as its next.

The beam is as wide as the time for a level allows, so the time is linear in the jobs at equal effort.
"""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..engines.engine import Budget
from ..engines.search.chance import new_dice
from ..objectives import pin_price
from ..problem import NONE, Ints, Plan, Problem
from .chains import admission_order
from .expansion import NODE, Level, Plans, Sieve, expand
from .filling import appended
from .lineage import Lineage
from .ordering import plan_of, tracked
from .outlook import has_sums, job_slopes, least_charges, outlook_of
from .track import Order, Track, assign_machines, track_of

_POOL, _POOL_FOR_SUMS = 128, 24
"""How many jobs each plan tries: the next of those that the known plan lets in."""
_MOST_BYTES = 96 * 2**20
"""Of the plans of one level; two levels exist at a time."""
_FIRST_WIDTH, _THREADED_WIDTH = 4, 16


class _Beam:
    """The newest level's plans, and all that leads to the next."""

    def __init__(self, problem: Problem, known: Plan, most_width: int, ending: int, budget: Budget) -> None:
        self._problem, self._ending, self._queue = problem, ending, admission_order(problem, known)
        held = (problem.blocking.held != NONE)[problem.operations.job]
        track, order = tracked(problem, known.order[held[known.order]], known.machine)
        outlook, longest = outlook_of(problem, known), int(np.diff(track.job_first).max())
        open_jobs = max(3, round(outlook.concurrency / 2.5))
        self._level = Level(
            prospects=outlook.jobs,
            least_charge=least_charges(problem, outlook),
            pool_size=min(len(self._queue), _POOL_FOR_SUMS if has_sums(problem) else _POOL),
            newcomer=NONE,
            open_jobs=open_jobs,
            most_moves=min(problem.size, max(len(order), 3 * open_jobs * longest)),
            last_moves=round(1.5 * np.count_nonzero(outlook.machine_weights)),
            ending=0.0,
            backlog_slope=0.0,
            pin_price=pin_price(problem),
            has_sums=has_sums(problem),
        )
        self._slopes_behind = np.append(np.cumsum(job_slopes(outlook)[self._queue][::-1])[::-1], 0.0)
        self._tracks = [track, *(track_of(problem) for _ in range(budget.threads - 1))]
        for own in self._tracks:
            own.machines["weight"][:-1] = outlook.machine_weights
        self._columns = self._level.most_moves + longest
        row_bytes = 8 * (self._columns + 3 * len(track.machines) + self._level.pool_size)
        self.most_width = max(1, min(most_width, _MOST_BYTES // row_bytes))
        self._plans, self._children = self._room(), self._room()
        self._dice = [new_dice(one) for one in np.random.default_rng(budget.seed).spawn(budget.threads)]
        self._lineage, self.depth, self.rows = Lineage(), 0, np.zeros(1, np.int64)
        self._plant(track, order)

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

    def _plant(self, track: Track, order: Order) -> None:
        """The first plan has the jobs that hold machines, as the known plan has them."""
        plans = self._plans
        plans.nodes["length"][0], plans.pool[0] = len(order), self._queue[: self._level.pool_size]
        plans.order[0, : len(order)], plans.option[0, : len(order)] = order, track.moves["option"][order >> 1]
        for column, name in enumerate(("base_free", "base_family", "occupant")):
            plans.machines[0, :, column] = track.machines[name]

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
            sieve = Sieve(heap, np.zeros(16, np.int64), seen, order, trial, self._dice[share])
            own = self.rows[share::shares].copy()
            expand(self._problem, self._tracks[share], level, self._plans, own, sieve, self._children)
            return heap[: sieve.filled[0]]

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
        problem, track = self._problem, track_of(self._problem)
        order, option = self._lineage.moves_of(self._plans, int(self.rows[0]))
        machine = np.full(problem.size, NONE)
        machine[order >> 1] = problem.options.machine[option]
        assign_machines(track, problem, machine)
        missing = self._queue[machine[track.job_first[self._queue]] == NONE]
        return plan_of(track, appended(track, order, missing))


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
