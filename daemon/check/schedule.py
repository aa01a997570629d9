"""The schedule under examination."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import count, pairwise, takewhile
from operator import attrgetter
from typing import NamedTuple

from ...schemas.plans import PlannedOperation
from ...schemas.segments import Commitment
from ...schemas.values import composed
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
    told: int
    """The time of the segment that committed it."""
    resources: Mapping[str, int]
    setup_resources: Mapping[str, int]
    implied: bool = False
    segment: int = 0
    """The number of the segment that committed it."""
    start_segment: int = 0
    """That of the segment since which it has had this start."""

    @property
    def takes_time(self) -> bool:
        return self.end > self.start

    def same_as(self, other: "Placement") -> bool:
        mine = self.machine, self.begin, self.start, self.end
        is_alike = (self.resources, self.setup_resources) == (other.resources, other.setup_resources)
        return is_alike and mine == (other.machine, other.begin, other.start, other.end)


class Pool(NamedTuple):
    """A resource, or the places of a machine that holds several operations."""

    name: str
    is_machine: bool = False


class Hold(NamedTuple):
    """So much of a pool is taken for a span of time. Holds are ordered by their ends."""

    until: int
    since: int
    work: Placement
    amount: int


_end_of = attrgetter("end")


class Lane(list[Placement]):
    """The work that takes the time of one machine, or of one job, in order."""

    def __init__(self) -> None:
        super().__init__()
        self._covering: list[Placement] = []
        """By their ends, at least those that reach past the start of the next."""

    def add(self, placement: Placement) -> None:
        index = bisect_left(self, placement)
        self.insert(index, placement)
        for first, second in pairwise(self[max(index - 1, 0) : index + 2]):
            if first.end > second.start and first not in self._covering_from(first.end):
                insort(self._covering, first, key=_end_of)

    def discard(self, placement: Placement) -> None:
        del self[bisect_left(self, placement)]
        if placement in self._covering_from(placement.end):
            self._covering.remove(placement)

    def _covering_from(self, end: int) -> list[Placement]:
        return self._covering[bisect_left(self._covering, end, key=_end_of) :]

    def overlaps(self, placement: Placement) -> Iterator[tuple[Placement, Placement]]:
        """Each pair of it and other work at the same time, the earlier first."""
        yield from ((one, placement) for one in self._covering_from(placement.start + 1) if one < placement)
        later = takewhile(lambda one: one.start < placement.end, self.behind(placement))
        yield from ((placement, one) for one in later)

    def before(self, placement: Placement) -> Iterator[Placement]:
        """The work ahead of `placement`, nearest first."""
        return (self[index] for index in range(bisect_left(self, placement) - 1, -1, -1))

    def behind(self, placement: Placement) -> Iterator[Placement]:
        """The work behind `placement`, nearest first, whether or not that is still in the lane."""
        first = bisect_left(self, (placement.start, placement.end, placement.serial + 1))
        return (self[index] for index in range(first, len(self)))

    def within(self, since: int, until: int) -> Iterator[Placement]:
        """The work that reaches into [since, until)."""
        yield from (one for one in self._covering_from(since + 1) if one.begin < until)
        for index in range(max(bisect_left(self, (since,)) - 1, 0), len(self)):
            if self[index].begin >= until:
                return
            if self[index].end > since:
                yield self[index]


class Schedule:
    """Placements by step, by machine, and by job where the job ever does one thing at a time.

    It also has the holds of each resource, and of the machines that are ever `shared`.
    """

    def __init__(self, shared: Collection[str] = ()) -> None:
        self.placements: dict[Step, Placement] = {}
        self.machines: dict[str, Lane] = defaultdict(Lane)
        self.jobs: dict[Job, Lane] = defaultdict(Lane)
        self.holds: dict[Pool, list[Hold]] = defaultdict(list)
        self._shared = shared
        self._serials = count()

    def draft(
        self, step: Step, entry: Commitment | PlannedOperation, times: tuple[int, int, int], told: int
    ) -> Placement:
        """A placement that is not yet in the schedule. Its `times` are its begin, start and end."""
        (begin, start, end), machine = times, composed(entry.machine)
        running, setup = (
            {composed(name): amount for name, amount in (held or {}).items()}
            for held in (entry.resources, entry.setup_resources)
        )
        return Placement(start, end, next(self._serials), step, machine, begin, told, running, setup)

    def add(self, placement: Placement) -> None:
        self.placements[placement.step] = placement
        for lane in self.lanes(placement):
            lane.add(placement)
        for pool, hold in self.holds_of(placement):
            insort(self.holds[pool], hold)

    def remove(self, step: Step) -> Placement:
        placement = self.placements.pop(step)
        for lane in self.lanes(placement):
            lane.discard(placement)
        for pool, hold in self.holds_of(placement):
            del self.holds[pool][bisect_left(self.holds[pool], hold)]
        return placement

    def holds_of(self, work: Placement) -> Iterator[tuple[Pool, Hold]]:
        """Work of zero duration holds nothing, and neither does a setup of zero duration."""
        if not work.takes_time:
            return
        if work.machine in self._shared:
            yield Pool(work.machine, is_machine=True), Hold(work.end, work.begin, work, 1)
        for name, amount in work.resources.items():
            yield Pool(name), Hold(work.end, work.start, work, amount)
        for name, amount in work.setup_resources.items() if work.begin < work.start else ():
            yield Pool(name), Hold(work.start, work.begin, work, amount)

    def holds_after(self, pool: Pool, time: int) -> list[Hold]:
        """Those that end after `time`."""
        holds = self.holds.get(pool, [])
        return holds[bisect_right(holds, time, key=attrgetter("until")) :]

    def lanes(self, placement: Placement) -> list[Lane]:
        if not placement.takes_time:
            return []
        job = placement.step.job
        return [self.machines[placement.machine]] + ([] if all(job.parallel.versions) else [self.jobs[job]])
