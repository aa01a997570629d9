from random import Random

import pytest

from support.shops import DAY, HOUR, MINUTE, at, plain_bench, shifts


def _lot(bench, turning=60, washing=30, batch=20):
    turn = {"id": "turn", "machines": {"A": turning}, "per_piece": True, "transfer_batch": batch}
    bench.job("J", 0, turn, {"id": "wash", "machines": {"B": washing}, "per_piece": True}, quantity=100)


def _minutes(bench, operation):
    return tuple(time / MINUTE for time in bench.plan["J", operation][1:])


@pytest.mark.parametrize(
    ("washing", "batch", "times"),
    [(30, 20, (60, 110)), (120, 20, (20, 220)), (30, 30, (60, 110)), (30, 100, (100, 150))],
)
def test_the_next_step_starts_as_early_as_it_can_without_running_out(washing, batch, times):
    _lot(bench := plain_bench(), washing=washing, batch=batch)
    assert (_minutes(bench, "wash"), bench.violations()) == (times, [])


def test_the_next_step_allows_for_a_night_in_the_first():
    _lot(bench := plain_bench(**shifts(("06:00", "07:00")), timezone="UTC"), washing=120)
    assert bench.plan["J", "wash"][1] == DAY + 20 * MINUTE - 2 * HOUR


def test_a_breakdown_of_the_first_step_moves_the_end_of_the_running_next():
    _lot(bench := plain_bench(), washing=60)
    bench.send("machine.down", 30 * MINUTE, machine="A", until="2026-03-02T07:00Z")
    assert (_minutes(bench, "turn"), _minutes(bench, "wash")) == ((0, 130), (20, 150))


def test_a_pause_of_the_first_step_stops_the_next_with_its_progress():
    _lot(bench := plain_bench(), washing=60)
    bench.about("operation.paused", 30 * MINUTE, "J", "turn")
    assert bench.plan == {}
    bench.about("operation.resumed", HOUR, "J", "turn")
    assert (_minutes(bench, "turn"), _minutes(bench, "wash")) == ((60, 130), (130, 220))


@pytest.mark.parametrize("tracking", ["assumed", "reported", "confirmed"])
def test_a_reported_start_of_the_next_step_leaves_the_first_running(tracking):
    _lot(bench := plain_bench(tracking=tracking), washing=120)
    bench.about("operation.started", 0, "J", "turn")
    bench.about("operation.started", 25 * MINUTE, "J", "wash")
    assert (_minutes(bench, "turn"), _minutes(bench, "wash"), bench.warnings) == ((0, 100), (25, 225), [])


def test_a_step_that_waits_for_pieces_still_does_after_a_reconfiguration():
    _lot(bench := plain_bench())
    bench.about("duration.updated", 70 * MINUTE, "J", "turn", duration=200 * MINUTE)
    bench.send("machine.added", 150 * MINUTE, machine="C")
    assert (_minutes(bench, "wash"), bench.violations()) == ((60, 210), [])


def test_the_step_after_a_finished_lot_follows_new_shifts():
    _lot(bench := plain_bench())
    bench.send("job.updated", 0, job="J", operation="wash", release=at(150 * MINUTE))
    late = {"late": {"shifts": [{"start": "09:00", "end": "17:00"}]}}
    bench.send("shop.configured", 2 * HOUR, machines=["A", {"id": "B", "calendar": "late"}], calendars=late)
    assert (_minutes(bench, "wash"), bench.violations()) == ((180, 230), [])


def test_a_step_that_is_reported_ahead_of_its_lot_does_not_wait_for_it():
    bench = plain_bench(resources=["op-1"], tracking="confirmed")
    steps = ({"machines": {name: 600}, "needs": "op-1", "transfer_batch": 1} for name in "AB")
    bench.job("J", 0, *steps, {"machines": {"B": 60}}, quantity=10)
    bench.about("operation.started", 0, "J", "1")
    bench.tick(5 * MINUTE)
    assert [_minutes(bench, step) for step in "012"] == [(10, 20), (0, 10), (20, 21)]
    assert bench.violations() == []


def test_waiting_for_pieces_is_no_progress():
    _lot(bench := plain_bench(), washing=60)
    bench.send("machine.down", 30 * MINUTE, machine="A", until="2026-03-02T08:00Z")
    bench.about("operation.paused", 100 * MINUTE, "J", "turn")
    bench.about("operation.resumed", 2 * HOUR, "J", "turn")
    assert (_minutes(bench, "wash"), bench.violations()) == ((190, 270), [])


def _chain(bench, minutes, batch=20):
    steps = (
        {"machines": {machine: each * MINUTE}, "per_piece": True, "transfer_batch": batch}
        for machine, each in zip("ABCD", minutes, strict=False)
    )
    bench.job("J", 0, *steps, quantity=100)


@pytest.mark.parametrize(("down", "end"), [(45, 335), (30, 370)])
def test_a_breakdown_reaches_the_third_step_through_the_second(down, end):
    _chain(bench := plain_bench(machines=list("ABC")), (1, 1, 2))
    bench.send("machine.down", down * MINUTE, machine="A", until=at(3 * HOUR))
    assert (_minutes(bench, "2")[1], bench.violations()) == (end, [])


@pytest.mark.parametrize("seed", range(40))
def test_a_chain_ends_when_its_pieces_would_after_any_breakdown(seed):
    random = Random(seed)
    minutes, batch = [random.randint(1, 3) for _ in range(4)], random.choice([5, 10, 25])
    broken, down = random.randrange(3), random.randint(1, 100)
    stop = range(down, down + random.randint(1, 200))
    _chain(bench := plain_bench(machines=list("ABCD")), minutes, batch)
    bench.send("machine.down", down * MINUTE, machine="ABCD"[broken], until=at(stop.stop * MINUTE))
    done = [0] * 100
    for step, each in enumerate(minutes):
        time, end = _minutes(bench, str(step))
        for piece in range(100):
            time = max(time, done[piece // batch * batch + batch - 1])
            for _ in range(each):
                time = (stop.stop if step == broken and time in stop else time) + 1
            done[piece] = time
        assert end == time
    assert bench.violations() == []


def test_a_third_step_that_is_paused_has_done_only_the_pieces_that_reached_it():
    _chain(bench := plain_bench(machines=list("ABC")), (1, 1, 1))
    bench.send("machine.down", 45 * MINUTE, machine="A", until=at(3 * HOUR))
    bench.about("operation.paused", 170 * MINUTE, "J", "2")
    bench.about("operation.resumed", 10 * HOUR, "J", "2")
    assert (_minutes(bench, "2"), bench.violations()) == ((600, 660), [])


@pytest.mark.parametrize("is_announced", [True, False])
def test_a_reported_step_ends_after_the_stopped_lot_that_feeds_it(is_announced):
    _lot(bench := plain_bench(tracking="confirmed"), washing=120)
    bench.about("operation.started", 0, "J", "turn")
    bench.about("operation.started", 20 * MINUTE, "J", "wash")
    if is_announced:
        bench.about("operation.paused", 30 * MINUTE, "J", "turn")
        bench.send("machine.down", 30 * MINUTE, machine="A", until=at(3 * HOUR))
    else:
        bench.send("machine.down", 30 * MINUTE, machine="A")
        bench.send("machine.up", 3 * HOUR, machine="A")
    assert (_minutes(bench, "turn"), _minutes(bench, "wash")) == ((180, 250), (20, 350))
    assert bench.violations() == []
