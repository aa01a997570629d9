"""The check of a stream of segments against the events that it answers."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator

from ...schemas.decoding import DEFAULT_SHOP
from ...schemas.errors import quote
from ...schemas.events import Event, ShopConfigured
from ...schemas.segments import Segment
from ...schemas.values import to_micros
from .audit import Audit
from .completeness import missing_jobs, missing_work
from .facts import Step
from .history import History
from .layout import Layout
from .objective import TERMS, measure
from .positions import Positions
from .promises import Amendment
from .published import Published
from .rules import violations_of
from .timeline import FOREVER
from .verdict import Verdict, Violation


def check_stream(
    events: list[Event], segments: list[Segment], complete: bool = True, rejected: Collection[int] = ()
) -> Verdict:
    """Hold every shop's segments to their promises, and measure the schedule that they end with.

    `complete` demands that all plannable work is committed at the end. `rejected` has the indexes of the
    events that the planner refused, and of pins that broke later. Over several shops, the terms are summed
    but for the makespan, which is the longest.
    """
    left_out = set(rejected)
    heard: dict[str, list[tuple[Event, bool]]] = defaultdict(list)
    said: dict[str, list[Segment]] = defaultdict(list)
    for index, event in enumerate(events):
        heard[event.shop or DEFAULT_SHOP].append((event, index in left_out))
    for segment in segments:
        said[segment.shop].append(segment)
    verdict = Verdict(terms=dict.fromkeys(TERMS, 0.0))
    for name in dict.fromkeys([*heard, *said]):
        shop = _ShopCheck(name, heard[name], said[name])
        verdict.violations.extend(shop.run(complete))
        for term, value in measure(shop.audit).items():
            total = verdict.terms[term]
            verdict.terms[term] = max(total, value) if term == "makespan" else total + value
    return verdict


class _ShopCheck:
    """Follows one shop's segments, and after each looks again at what it or an event has touched."""

    def __init__(self, name: str, events: list[tuple[Event, bool]], segments: list[Segment]) -> None:
        self._name = name
        self._segments = segments
        facts = History(_origin(events, segments), Published(segments)).read(events)
        self.audit = Audit(facts, now=-FOREVER)
        self._positions = Positions(self.audit)
        self._changes = deque(facts.changes)
        self._since = -FOREVER
        self._told: set[Violation] = set()

    def run(self, complete: bool) -> Iterator[Violation]:
        seq = 0
        for segment in self._segments:
            yield from self._tell(f"segment {segment.seq}", self._follow(segment, seq + 1))
            seq = segment.seq
        self._since, self.audit.now = self.audit.now, FOREVER
        yield from self._tell("at the end", self._examine(self._doubted()))
        yield from self._tell("at the end", self._positions.examine(self._since))
        if complete and self.audit.facts.layouts.latest.blocks:
            yield from self._tell("at the end", missing_jobs(self.audit, self._positions.possible_machines))
        elif complete:
            yield from self._tell("at the end", missing_work(self.audit))

    def _tell(self, place: str, violations: Iterable[Violation]) -> Iterator[Violation]:
        """Each violation once, with the place where it first shows."""
        for violation in violations:
            if violation not in self._told:
                self._told.add(violation)
                yield Violation(violation.rule, f"shop {quote(self._name)}, {place}: {violation.message}")

    def _follow(self, segment: Segment, seq: int) -> Iterator[Violation]:
        audit, time = self.audit, to_micros(segment.time)
        if segment.seq != seq:
            yield Violation("seq", f"its seq should be {seq}")
        if time < audit.now:
            yield Violation("clock", f"its time goes back from {audit.when(audit.now)} to {audit.when(time)}")
        elif time > audit.now:
            self._since, audit.now = audit.now, time
        yield from self._positions.note(segment, self._since)
        amendment = Amendment(audit, self._since)
        yield from amendment.apply(segment)
        yield from self._examine([*amendment.touched(), *self._doubted()])
        yield from self._positions.examine(self._since)

    def _doubted(self) -> Iterator[Step]:
        """The steps touched by the events that have become binding."""
        machines = self.audit.schedule.machines
        while self._changes and self._changes[0].clock < self.audit.now:
            change = self._changes.popleft()
            yield from change.steps
            if change.span:
                for lane in [machines[change.machine]] if change.machine else list(machines.values()):
                    yield from (work.step for work in lane.within(*change.span))

    def _examine(self, steps: Iterable[Step]) -> Iterator[Violation]:
        for step in dict.fromkeys(steps):
            if work := self.audit.schedule.placements.get(step):
                yield from violations_of(self.audit, work)


def _origin(events: list[tuple[Event, bool]], segments: list[Segment]) -> int:
    """When the shop's clock starts: at its first event that has a time, or at its first segment."""
    starts = [to_micros(segment.time) for segment in segments[:1]]
    layout = Layout(ShopConfigured())
    for event in (event for event, rejected in events if not rejected):
        if isinstance(event, ShopConfigured):
            layout = layout.updated(event)
        if event.time and (event.time.tzinfo or layout.zone):
            return min([to_micros(event.time.replace(tzinfo=event.time.tzinfo or layout.zone)), *starts])
    return min(starts, default=0)
