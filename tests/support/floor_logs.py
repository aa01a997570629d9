"""A machine shop's log of work as events, and how well published segments follow it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any, NamedTuple

from support.daemons import Daemon, until
from support.fleet import Fleet
from taktd.schemas.policy import Policy
from taktd.schemas.segments import Commitment, Segment

SHOP = "floor"
Key = tuple[str, str]
"""A job and one of its operations."""

_ARRIVAL, _COMPLETION, _START, _INSTANT_COMPLETION = range(4)
"""The order of the events of one instant."""


class Row(NamedTuple):
    """One stretch of work on an order."""

    order: str
    activity: str
    resource: str
    start: datetime
    end: datetime


class Step(NamedTuple):
    """The rows of one activity on one resource, by their starts."""

    key: Key
    rows: list[Row]

    @property
    def start(self) -> datetime:
        return self.rows[0].start

    @property
    def end(self) -> datetime:
        return max(row.end for row in self.rows)


Routings = dict[str, list[Step]]


def routings_of(rows: Iterable[Row]) -> Routings:
    """Each order's steps, in the order of their first starts."""
    grouped: dict[tuple[str, str, str], list[Row]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.start):
        grouped[row.order, row.activity, row.resource].append(row)
    routings: Routings = defaultdict(list)
    for (order, _, _), own in grouped.items():
        routings[order].append(Step((order, str(len(routings[order]) + 1)), own))
    return dict(routings)


def events_of(routings: Routings, tracking: str) -> list[dict[str, Any]]:
    """A job arrives with its first report. Each row is a start, and a step's last end is its completion."""
    timed = sorted(
        (event for order, steps in routings.items() for event in _job_events(order, steps)),
        key=lambda event: event[:2],
    )
    machines = sorted({step.rows[0].resource for steps in routings.values() for step in steps})
    layout = {"type": "shop.configured", "tracking": tracking, "machines": machines}
    return [
        event | {"id": f"e{number}", "shop": SHOP, "time": time.isoformat()}
        for number, (time, _, event) in enumerate([(timed[0][0], _ARRIVAL, layout), *timed], 1)
    ]


def _job_events(order: str, steps: list[Step]) -> Iterator[tuple[datetime, int, dict[str, Any]]]:
    operations = [{"id": step.key[1], "machines": {step.rows[0].resource: _seconds(step)}} for step in steps]
    yield steps[0].start, _ARRIVAL, {"type": "job.arrived", "job": order, "operations": operations}
    for step in steps:
        about = {"job": order, "operation": step.key[1], "machine": step.rows[0].resource}
        for row in step.rows:
            yield row.start, _START, {"type": "operation.started", **about}
        rank = _INSTANT_COMPLETION if step.rows[-1].start == step.end else _COMPLETION
        yield step.end, rank, {"type": "operation.completed", **about}


def _seconds(step: Step) -> int:
    return round(sum((row.end - row.start).total_seconds() for row in step.rows))


def _apply(schedule: dict[Key, Commitment], segments: Iterable[Segment]) -> None:
    for segment in segments:
        for revoked in segment.revoke:
            del schedule[revoked.job, revoked.operation]
        schedule.update({(entry.job, entry.operation): entry for entry in segment.commit})


def published_ends(segments: Iterable[Segment]) -> dict[Key, datetime]:
    """The ends in the last schedule."""
    schedule: dict[Key, Commitment] = {}
    _apply(schedule, segments)
    return {key: entry.end for key, entry in schedule.items()}


def reported_ends(routings: Routings) -> dict[Key, datetime]:
    return {step.key: step.end for steps in routings.values() for step in steps}


def finished_early(routings: Routings, segments: Sequence[Segment]) -> set[Key]:
    """The operations that the schedule treated as finished at some time before their completion.

    That is one which was `implied`; whose end lay further in the past than an overdue end may; or which
    a later step with no report yet was committed not to wait for.
    """
    ends, schedule = reported_ends(routings), dict[Key, Commitment]()
    early = {
        (entry.job, entry.operation)
        for segment in segments
        for entry in segment.commit
        if entry.reason == "implied" and segment.time < ends[entry.job, entry.operation]
    }
    for now, simultaneous in groupby(segments, key=lambda segment: segment.time):
        _apply(schedule, simultaneous)
        for steps in routings.values():
            early.update(_passed_over(steps, schedule, now))
    return early


_TOLERANCE = timedelta(seconds=Policy().retain.tolerance)


def _passed_over(steps: list[Step], schedule: dict[Key, Commitment], now: datetime) -> Iterator[Key]:
    for place, step in enumerate(steps if steps[0].start <= now else ()):
        if step.end <= now:
            continue
        entry = schedule.get(step.key)
        planned = (schedule.get(later.key) for later in steps[place + 1 :] if later.start > now)
        overtaken = any(later and (entry is None or later.start < entry.end) for later in planned)
        if overtaken or (entry is not None and entry.end < now - _TOLERANCE):
            yield step.key


def through_a_kill(fleet: Fleet, events: Sequence[dict[str, Any]], seconds: float) -> list[Segment]:
    """The segments of a daemon that is killed amid the middle third of the events, and started again."""
    third = len(events) // 3
    daemon = fleet.add("--clock", "event").start().wait_ready()
    fleet.outlet.send(events[:third])
    until(lambda: daemon.scrape().total("taktd_events_total") >= third, seconds)
    fleet.outlet.send(events[third : 2 * third])
    daemon.kill()
    fleet.outlet.send(events[2 * third :])
    daemon.start().wait_ready()
    until(lambda: _has_reached(daemon, events[-1]), seconds, pause=0.2)
    return [Segment.model_validate(one) for one in fleet.outlet.read("segments")]


def _has_reached(daemon: Daemon, last: dict[str, Any]) -> bool:
    """Whether the daemon has applied the last event, and published what followed from it."""
    clock = datetime.fromisoformat(daemon.get(f"/shops/{SHOP}/schedule")["time"])
    return clock == datetime.fromisoformat(last["time"]) and not daemon.scrape().total("taktd_lag_events")
