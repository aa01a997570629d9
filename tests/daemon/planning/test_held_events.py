from support.shops import DAY, at, plain_bench
from taktd.daemon.offline.replay import Replay
from taktd.daemon.shop.shop import Defaults
from taktd.schemas.events import JobArrived


def test_one_event_years_ahead_does_not_drag_the_clock():
    bench = plain_bench()
    bench.job("before", 0, {"A": 100})
    assert bench.job("wild", 900 * DAY, {"A": 100}) == "held"
    bench.restart()
    bench.job("after", 60, {"A": 100})
    assert bench.finish() == {("before", "0"): ("A", 0, 100), ("after", "0"): ("A", 100, 200)}
    assert [(one.offset, one.code) for one in bench.rejections] == [(len(bench.events) - 2, "limit")]
    assert "limits.clock_leap" in bench.rejections[0].message


def test_a_long_pause_is_followed_once_a_second_event_bears_it_out():
    bench = plain_bench()
    bench.job("before", 0, {"A": 100})
    bench.job("after", 60 * DAY, {"A": 100})
    bench.about("duration.updated", 60 * DAY + 10, "after", "0", duration=150)
    assert bench.plan["after", "0"] == ("A", 60 * DAY, 60 * DAY + 150)
    assert bench.rejections == []


def test_a_leap_that_is_the_last_event_is_applied():
    bench = plain_bench()
    bench.job("before", 0, {"A": 100})
    bench.job("last", 60 * DAY, {"A": 100})
    assert bench.finish()["last", "0"] == ("A", 60 * DAY, 60 * DAY + 100)


def test_a_replay_survives_a_wild_first_timestamp():
    times = "2099-01-01T00:00:00Z", at(0), at(10)
    events = (JobArrived(time=time, job=time, operations=[{"machines": {"A": 5}}]) for time in times)
    replay = Replay(Defaults())
    outputs = [
        *map(replay.feed, replay.decode(enumerate((one.encode() for one in events), 1))),
        *replay.finish(),
    ]
    assert [one.offset for output in outputs for one in output.rejections] == [1]
    assert [one.job for output in outputs for segment in output.segments for one in segment.commit] == [
        *times[1:]
    ]


def test_a_clock_that_began_in_1970_by_mistake_catches_up():
    bench = plain_bench()
    bench.shop.header.clock = 0
    bench.job("first", 0, {"A": 100})
    bench.job("second", 500, {"A": 100})
    assert bench.finish() == {("first", "0"): ("A", 0, 100), ("second", "0"): ("A", 500, 600)}


def test_an_event_that_waited_in_vain_may_come_again_with_its_id():
    bench = plain_bench()
    assert bench.send("job.cancelled", 0, job="J", id="e1") == "held"
    bench.tick(DAY)
    bench.restart()
    bench.job("J", DAY, {"A": 100})
    assert bench.send("job.cancelled", DAY, job="J", id="e1") == "applied"
    assert bench.plan == {}
