"""Anytime column search, and large-neighbourhood search around the best schedule."""

import numpy as np

from ...problem import NEVER, Ints, Mask
from ..alarm import Alarm
from ..disjunctive import Disjunctive, order_of, sequenced
from .exploring import BEST, BEST_FIRST, EXPANDED, begin, explore, new_explorer
from .store import Store, least_bound, make_room, new_store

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


class Progress:
    """The best schedule so far, and a makespan that none goes below."""

    def __init__(self, graph: Disjunctive, starts: Ints, floor: int, strength: int, alarm: Alarm) -> None:
        self._graph, self._alarm, self.bound = graph, alarm, floor
        self._explorer = new_explorer(graph, BEST_FIRST, strength, alarm.rung)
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
        return self.bound < self.makespan and not self._alarm.rung[0]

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
                    self._alarm.note_progress()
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
                self._alarm.note_progress()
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
