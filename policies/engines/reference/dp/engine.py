"""The `dp` and `dp-lns` engines: dynamic programming with constraint propagation.

`dp` is anytime column search over the states of Gromicho and others. `dp-lns` searches large neighbourhoods
of its best schedule in the same way. The propagation is compiled here, and no constraint solver is called.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ....bounds import lower_bound
from ....problem import NEVER, Ints, Mask, Plan, Problem
from ....problem_builder import sample_problem
from ....repair import repair
from ....runtime.budget import UNHURRIED, Budget, Stall, watched
from ...engine import Solution
from ..disjunctive import SUPPORTED, Disjunctive, disjunctive, order_of, plan_of, sequenced
from .expansion import BEST, BEST_FIRST, DICHOTOMY, EXPANDED, begin, explore, new_explorer
from .state_store import Store, least_bound, make_room, new_store

_KEPT = (0.7, 0.65, 0.6, 0.55, 0.5, 0.45, 0.4, 0.35, 0.3, 0.25, 0.2)
"""The shares of the operations that keep their order in a neighbourhood, each tried until it stops paying."""
_FRUITLESS = 100
"""The neighbourhoods without a better schedule after which the next share is tried."""
_ABANDONED = 5
"""The neighbourhoods of one share that A* gives up, after which the first share is tried again."""
_EXPANSIONS = 10
"""The states that A* may expand in a neighbourhood, per operation."""
_DRIFT = 0.2
"""The share of the neighbourhoods in which a schedule that is as good as the best takes its place."""
_NEIGHBOURHOOD_MEGABYTES = 64
_LONGEST_LINE = 1_000
"""Filtering takes the square of a resource's operations. With more, no search would reach a schedule."""


class _Searches:
    """The best schedule so far, and a makespan that none goes below."""

    def __init__(self, graph: Disjunctive, starts: Ints, floor: int, strength: int, budget: Budget) -> None:
        self._graph, self.bound, self.stall = graph, floor, Stall(budget)
        self._stopped = np.zeros(1, np.bool_)
        self._explorer = new_explorer(graph, BEST_FIRST, strength, self._stopped)
        self.starts, self._tally = self._explorer.starts, self._explorer.tally
        self.starts[:], self._tally[BEST] = starts, (starts + graph.duration + graph.tail).max()

    @property
    def makespan(self) -> int:
        """That of `starts`."""
        return int(self._tally[BEST])

    @property
    def expanded(self) -> int:
        """The number of states expanded so far."""
        return int(self._tally[EXPANDED])

    def _goes_on(self) -> bool:
        return self.bound < self.makespan and not self._stopped[0]

    def stop(self) -> None:
        """Have the kernels return, from any thread."""
        self._stopped[0] = True

    def search_columns(self, width: int, megabytes: float, most: int = NEVER) -> None:
        """Expand the `width` best states of each layer in turn, until `most` are expanded in all.

        A search that ends after forgetting open states proves only their bound. It begins again if it has
        found a better schedule, which prunes more.
        """
        graph, explorer, before = self._graph, self._explorer._replace(width=width), NEVER
        store = new_store(len(graph.duration), megabytes)
        while self._goes_on() and self.makespan < before and self.expanded < most:
            before, lost, is_open = self.makespan, NEVER, True
            begin(graph, store, explorer, self.bound)
            while is_open and self._goes_on() and self.expanded < most:
                best = self.makespan
                is_open = explore(graph, store, explorer, most - self.expanded)
                if self.makespan < best:
                    self.stall.note(self.makespan)
                if store.used[0] == len(store.facts):
                    lost = min(lost, make_room(store, self.makespan))
            self.bound = max(self.bound, min(self.makespan, lost, least_bound(store)))

    def search_neighbourhoods(self, megabytes: float, random: np.random.Generator) -> None:
        """Keep a random part of the best schedule's precedences, and let A* seek a better one under them."""
        store = new_store(len(self.starts), min(megabytes, _NEIGHBOURHOOD_MEGABYTES))
        level = fruitless = abandoned = 0
        while self._goes_on():
            best, graph = self.makespan, self._neighbourhood(_KEPT[level], random)
            gave_up = not self._settle(graph, store, best + (random.random() < _DRIFT))
            fruitless, abandoned = fruitless + 1, abandoned + gave_up
            if self.makespan < best:
                self.stall.note(self.makespan)
                fruitless = abandoned = 0
            elif abandoned == _ABANDONED:
                level = fruitless = abandoned = 0
            elif fruitless == _FRUITLESS:
                level, fruitless, abandoned = (level + 1) % len(_KEPT), 0, 0

    def _settle(self, graph: Disjunctive, store: Store, to_beat: int) -> bool:
        """Let A* find a schedule below `to_beat`, or show that there is none; False if it gives up."""
        best, self._tally[BEST] = self.makespan, to_beat
        begin(graph, store, self._explorer, self.bound)
        is_open = explore(graph, store, self._explorer, _EXPANSIONS * len(self.starts))
        found = self.makespan < to_beat
        self._tally[BEST] = min(best, self.makespan)
        return found or not is_open

    def _neighbourhood(self, share: float, random: np.random.Generator) -> Disjunctive:
        graph = self._graph
        place = np.argsort(order_of(self.starts, graph.duration))
        kept = _kept(place, share, random)
        lines = (line[kept[line]] for line in graph.lines)
        made = sequenced(graph, [line[np.argsort(place[line])] for line in lines])
        assert made is not None
        return made[0]


def _kept(place: Ints, share: float, random: np.random.Generator) -> Mask:
    """A share of the operations: any, or all but those of one stretch of time."""
    if random.random() < 0.5:
        return random.random(len(place)) < share
    freed = round((1 - share) * len(place))
    first = random.integers(len(place) - freed + 1)
    kept: Mask = (place < first) | (place >= first + freed)
    return kept


@cache
def _warm() -> None:
    DynamicProgramme(megabytes=1).solve(sample_problem(), repair(sample_problem()), Budget.of(UNHURRIED))
    sequenced(disjunctive(sample_problem()), [])
    make_room(new_store(1, 0), 0)


@dataclass(frozen=True)
class DynamicProgramme:
    """Exact for the makespan where time and memory allow, and with a better plan the longer it runs."""

    width: int = 5
    megabytes: float = 256
    neighbourhoods: bool = False
    """Whether it turns to large neighbourhoods of its first schedules."""
    strength: int = DICHOTOMY

    supports = SUPPORTED

    def warm(self, problem: Problem) -> None:
        _warm()

    def capacity(self, problem: Problem, seconds: float) -> int:
        return max(40, int(110 * seconds**0.35))

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        return self.counted(problem, start, budget)[0]

    def counted(self, problem: Problem, start: Plan, budget: Budget) -> tuple[Solution, int]:
        """The solution, and the number of states that were expanded for it."""
        name, weight = "dp-lns" if self.neighbourhoods else "dp", problem.weights.makespan
        graph, bound = disjunctive(problem), lower_bound(problem)
        if np.diff(graph.members.first).max() > _LONGEST_LINE:
            return Solution(start, name, bound), 0
        searches = _Searches(graph, start.start, round(bound / weight), self.strength, budget)
        searches.stall.note(searches.makespan)
        watched(
            lambda: self._search(searches, problem.size, budget.seed), searches.stop, budget, searches.stall
        )
        return Solution(plan_of(problem, searches.starts), name, weight * searches.bound), searches.expanded

    def _search(self, searches: _Searches, size: int, seed: int) -> None:
        """One quick pass of width 1 comes first, so that a short budget still sees a schedule."""
        searches.search_columns(1, self.megabytes, size)
        if self.neighbourhoods:
            searches.search_columns(self.width, self.megabytes, (1 + self.width) * size)
            searches.search_neighbourhoods(self.megabytes, np.random.default_rng(seed))
        else:
            searches.search_columns(self.width, self.megabytes)
