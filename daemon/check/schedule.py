"""The schedule under examination."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from .facts import Job, Step


class Placement(NamedTuple):
    """A step's machine and time, ordered by time. It `begin`s with its setup, if it has one.

    It is `implied` where a report about other work cut it short.
    """

    start: int
    end: int
    serial: int
    step: Step
    machine: str
    begin: int
    implied: bool = False

    @property
    def takes_time(self) -> bool:
        return self.end > self.start

    def same_as(self, other: "Placement") -> bool:
        mine = self.machine, self.begin, self.start, self.end
        return mine == (other.machine, other.begin, other.start, other.end)


class Lane(list[Placement]):
    """The work that takes the time of one machine, or of one job, in order."""

    def before(self, placement: Placement) -> Iterator[Placement]:
        """The work ahead of `placement`, nearest first."""
        return (self[index] for index in range(bisect_left(self, placement) - 1, -1, -1))

    def behind(self, placement: Placement) -> Iterator[Placement]:
        """The work behind `placement`, nearest first, whether or not that is still in the lane."""
        first = bisect_left(self, (placement.start, placement.end, placement.serial + 1))
        return (self[index] for index in range(first, len(self)))

    def within(self, since: int, until: int) -> Iterator[Placement]:
        """The work that reaches into [since, until)."""
        for index in range(max(bisect_left(self, (since,)) - 1, 0), len(self)):
            if self[index].begin >= until:
                return
            if self[index].end > since:
                yield self[index]


class Schedule:
    """Placements by step, by machine, and by job where the job does one thing at a time."""

    def __init__(self) -> None:
        self.placements: dict[Step, Placement] = {}
        self.machines: dict[str, Lane] = defaultdict(Lane)
        self.jobs: dict[Job, Lane] = defaultdict(Lane)
        self._serials = count()

    def draft(self, step: Step, machine: str, begin: int, start: int, end: int) -> Placement:
        """A placement that is not yet in the schedule."""
        return Placement(start, end, next(self._serials), step, machine, begin)

    def add(self, placement: Placement) -> None:
        self.placements[placement.step] = placement
        for lane in self.lanes(placement):
            insort(lane, placement)

    def remove(self, step: Step) -> Placement:
        placement = self.placements.pop(step)
        for lane in self.lanes(placement):
            del lane[bisect_left(lane, placement)]
        return placement

    def lanes(self, placement: Placement) -> list[Lane]:
        if not placement.takes_time:
            return []
        job = placement.step.job
        return [self.machines[placement.machine]] + ([] if job.parallel else [self.jobs[job]])
