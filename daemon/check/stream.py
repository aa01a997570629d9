"""The check of a stream of segments against the events that it answers."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple, TypeVar

from ...schemas.decoding import DEFAULT_SHOP
from ...schemas.errors import quote
from ...schemas.events import Event, ShopConfigured, ShopRemoved
from ...schemas.segments import Commitment, Revocation, Segment
from ...schemas.values import composed, to_micros
from .audit import Audit
from .capacity import overuse
from .completeness import missing_jobs, missing_work, unfinished_work
from .facts import Change, Facts, Step
from .history import Heard, History
from .layout import Layout
from .links import waiting_steps
from .materials import shortfalls
from .objective import TERMS, measure
from .positions import Positions
from .progress import doubt_dropped, take_report
from .promises import Amendment
from .published import Published
from .rules import violations_of
from .schedule import Pool
from .shop_removals import cuts, lives, removes_shop
from .timeline import FOREVER
from .verdict import Verdict, Violation

Entry = TypeVar("Entry", Commitment, Revocation)


class _Options(NamedTuple):
    complete: bool
    exhaustive: bool


def check_stream(
    events: list[Event],
    segments: list[Segment],
    complete: bool = True,
    rejected: Collection[int] | None = None,
    exhaustive: bool = True,
) -> Verdict:
    """Hold every shop's segments to their promises, and measure the schedule that they end with.

    `complete` demands that all plannable work is committed at the end. `rejected` has the indexes of the
    events that the planner refused, and of pins that broke later. Without it, or where it is not
    `exhaustive`, refusals are inferred. Over several shops, the terms are summed but for the makespan, which
    is the longest.
    """
    left_out = set(rejected or ())
    options = _Options(complete, exhaustive and rejected is not None)
    heard: dict[str, list[Heard]] = defaultdict(list)
    said: dict[str, list[Segment]] = defaultdict(list)
    for index, event in enumerate(events):
        heard[event.shop or DEFAULT_SHOP].append((event, index in left_out))
    for segment in segments:
        _append(said[composed(segment.shop)], _composed(segment))
    verdict = Verdict(terms=dict.fromkeys(TERMS, 0.0))
    for name in dict.fromkeys([*heard, *said]):
        for life in _check_lives(name, heard[name], said[name], options):
            verdict.violations += life.violations
            for term, value in measure(life.audit).items():
                total = verdict.terms[term]
                verdict.terms[term] = max(total, value) if term == "makespan" else total + value
    return verdict


class _Joined(Segment):
    """One change that was published in several segments. It has the last one's `seq`."""

    parts: int


def _append(segments: list[Segment], segment: Segment) -> None:
    if segments and segments[-1].more and segments[-1].seq + 1 == segment.seq:
        last = segments.pop()
        entries = {"revoke": last.revoke + segment.revoke, "commit": last.commit + segment.commit}
        segment = _Joined.model_validate(dict(segment) | entries | {"parts": getattr(last, "parts", 1) + 1})
    segments.append(segment)


def _composed(segment: Segment) -> Segment:
    """The segment with its ids spelled as those of decoded events are."""
    return segment.model_copy(
        update={
            "revoke": list(map(_composed_entry, segment.revoke)),
            "commit": list(map(_composed_entry, segment.commit)),
        }
    )


def _composed_entry(entry: Entry) -> Entry:
    ids = {name: getattr(entry, name, "") for name in ("job", "operation", "machine")}
    changes = {name: composed(text) for name, text in ids.items() if not text.isascii()}
    return entry.model_copy(update=changes) if changes else entry


def _check_lives(
    name: str, events: list[Heard], segments: list[Segment], options: _Options
) -> Iterator["_ShopCheck"]:
    """Check the shop up to each removal, and from the last on."""
    seq = 0
    for life, following in pairwise([*lives(events), []]):
        counts = [len(segments)]
        if _ends_in_removal(life):
            history = History(_origin(life, []), Published())
            history.read(life, options.exhaustive)
            counts = cuts(segments, history.present.clock, _origin(following, []) if following else FOREVER)
        check = _best(_readings(name, life, (segments[:count] for count in counts), seq, options))
        yield check
        seq, segments = check.seq, segments[len(check.segments) :]


def _readings(
    name: str, events: list[Heard], choices: Iterable[list[Segment]], seq: int, options: _Options
) -> Iterator["_ShopCheck"]:
    """A check for each choice of segments, and where that matters, for each reading of the events."""
    for segments in choices:
        for alternative in (False, True):
            history = History(_origin(events, segments), Published(segments), alternative=alternative)
            check = _ShopCheck(name, history.read(events, options.exhaustive), segments, seq)
            check.run(options.complete, removal=history.present.clock if _ends_in_removal(events) else None)
            yield check
            if not history.is_ambiguous:
                break


def _ends_in_removal(events: list[Heard]) -> bool:
    return bool(events) and isinstance(events[-1][0], ShopRemoved)


def _best(checks: Iterator["_ShopCheck"]) -> "_ShopCheck":
    """The first that finds nothing, else the very first."""
    first = next(checks)
    return next((check for check in chain([first], checks) if not check.violations), first)


class _ShopCheck:
    """Follows one shop's segments, and after each looks again at what it or an event has touched."""

    def __init__(self, name: str, facts: Facts, segments: list[Segment], seq: int) -> None:
        self._name = name
        self.segments, self.seq = segments, seq
        self.audit = Audit(facts, now=-FOREVER)
        self.violations: list[Violation] = []
        self._positions = Positions(self.audit)
        self._changes, self._reports = deque(facts.changes), deque(facts.reports)
        self._told: set[Violation] = set()

    def run(self, complete: bool, removal: int | None) -> None:
        """Gather the `violations`. The shop ends at its `removal`, if it has one."""
        audit = self.audit
        for segment in self.segments:
            is_last = removal is not None and removes_shop(segment)
            self._tell(f"segment {segment.seq}", self._follow(segment, is_last))
            self.seq = segment.seq
        if removal is not None:
            self._tell("at its removal", unfinished_work(audit, removal))
            return
        self._move_to(FOREVER)
        self._tell("at the end", self._examine([]))
        self._tell("at the end", self._positions.examine())
        if complete and audit.facts.layouts.latest.blocks:
            self._tell("at the end", missing_jobs(audit, self._positions.possible_machines))
        elif complete:
            self._tell("at the end", missing_work(audit))

    def _tell(self, place: str, violations: Iterable[Violation]) -> None:
        """Keep each violation once, with the place where it first shows."""
        for violation in violations:
            if violation not in self._told:
                self._told.add(violation)
                message = f"shop {quote(self._name)}, {place}: {violation.message}"
                self.violations.append(Violation(violation.rule, message))

    def _follow(self, segment: Segment, is_last: bool) -> Iterator[Violation]:
        audit, time = self.audit, to_micros(segment.time)
        if segment.seq != self.seq + getattr(segment, "parts", 1):
            yield Violation("seq", f"its seq should be {self.seq + 1}")
        if time < audit.now:
            yield Violation("clock", f"its time goes back from {audit.when(audit.now)} to {audit.when(time)}")
        elif time > audit.now:
            self._move_to(time)
        yield from self._positions.note(segment)
        amendment = Amendment(audit, segment.seq)
        yield from amendment.apply(segment)
        if not is_last:
            yield from self._examine(amendment.touched())
            yield from self._positions.examine()

    def _move_to(self, time: int) -> None:
        audit = self.audit
        audit.since, audit.now = audit.now, time
        while self._reports and self._reports[0][0].clock < time:
            take_report(audit, *self._reports.popleft())
        doubt_dropped(audit)

    def _binding_changes(self) -> Iterator[Change]:
        while self._changes and self._changes[0].clock < self.audit.now:
            yield self._changes.popleft()

    def _doubted(self, changes: list[Change]) -> Iterator[Step]:
        """The steps that the changes touch."""
        schedule, machines = self.audit.schedule, self.audit.schedule.machines
        for change in changes:
            if change.resource:
                yield from (
                    one.work.step for one in schedule.holds_after(Pool(change.resource), change.clock)
                )
            yield from change.steps
            if change.span:
                for lane in [machines[change.machine]] if change.machine else list(machines.values()):
                    yield from (work.step for work in lane.within(*change.span))

    def _examine(self, touched: Iterable[Step]) -> Iterator[Violation]:
        """Look at what a segment has touched, and at what the events have that have become binding."""
        audit, changes = self.audit, list(self._binding_changes())
        steps = dict.fromkeys([*touched, *self._doubted(changes)])
        works = list(
            filter(
                None, map(audit.schedule.placements.get, steps | dict.fromkeys(waiting_steps(audit, steps)))
            )
        )
        for work in works:
            yield from violations_of(audit, work)
        yield from overuse(
            audit, dict.fromkeys(pool for work in works for pool, _ in audit.schedule.holds_of(work))
        )
        consumed = (name for step in steps for name in step.operation.consumes or ())
        counted = (change.material for change in changes if change.material)
        yield from shortfalls(audit, dict.fromkeys([*consumed, *counted]))


def _origin(events: list[Heard], segments: list[Segment]) -> int:
    """When the shop's clock starts: at its first event that has a time, or at its first segment."""
    starts = [to_micros(segment.time) for segment in segments[:1]]
    layout = Layout(ShopConfigured())
    for event in (event for event, rejected in events if not rejected):
        if isinstance(event, ShopConfigured):
            layout = layout.updated(event)
        if event.time and (event.time.tzinfo or layout.zone):
            return min([to_micros(event.time.replace(tzinfo=event.time.tzinfo or layout.zone)), *starts])
    return min(starts, default=0)
