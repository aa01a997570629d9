"""A floor that interleaves, overlaps and restarts its work, followed on Kafka through a kill."""

from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from support.daemons import PATIENCE
from support.floor_logs import (
    Row,
    events_of,
    finished_early,
    published_ends,
    reported_ends,
    routings_of,
    through_a_kill,
)
from taktd.schemas.segments import Commitment, Segment

MONDAY = datetime(2026, 3, 2, 6, tzinfo=UTC)
MINUTE = timedelta(minutes=1)


def rows(random):
    """Twelve orders on four machines, whose steps ignore each other and are begun up to three times."""
    for order in range(12):
        time = MONDAY + random.randrange(900) * MINUTE
        for activity in ("turn", "grind", "inspect"):
            machine, start = f"M{random.randrange(4)}", time
            for _ in range(random.randint(1, 3)):
                end = start + random.choice([0, 10, 45, 200]) * MINUTE
                yield Row(f"order-{order}", activity, machine, start, end)
                start = end + random.choice([-5, 0, 30, 900]) * MINUTE
            time += random.choice([5, 60, 400]) * MINUTE


def test_all_work_ends_when_the_floor_said_and_none_before(fleet):
    routings = routings_of(rows(Random(1)))
    segments = through_a_kill(fleet, events_of(routings, "confirmed"), PATIENCE)
    assert [segment.seq for segment in segments] == list(range(1, len(segments) + 1))
    assert published_ends(segments) == reported_ends(routings)
    assert finished_early(routings, segments) == set()
    assert fleet.outlet.read("rejected") == []


@pytest.mark.parametrize(
    ("first", "second", "reason", "is_early"),
    [
        ((0, 40), (40, 50), None, False),
        ((0, 30), (30, 40), "implied", True),
        ((0, 20), (30, 40), None, True),
        ((0, 40), (35, 45), None, True),
    ],
)
def test_work_counts_as_early_where_it_is_implied_left_behind_or_overtaken(first, second, reason, is_early):
    def entry(operation, minutes, **fields):
        start, end = (MONDAY + count * MINUTE for count in minutes)
        return Commitment(job="A", operation=operation, machine=operation, start=start, end=end, **fields)

    cut = Row("A", "cut", "1", MONDAY, MONDAY + 60 * MINUTE)
    routings = routings_of([cut, Row("A", "pack", "2", cut.end, cut.end + 10 * MINUTE)])
    commit = [entry("1", first, reason=reason), entry("2", second)]
    segment = Segment(shop="floor", seq=1, time=MONDAY + 30 * MINUTE, policy=1, commit=commit)
    assert finished_early(routings, [segment]) == ({("A", "1")} if is_early else set())
