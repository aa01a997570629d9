from support.shops import at, plain_bench, shifts


def _two_steps():
    bench = plain_bench()
    bench.job("J", 0, {"A": 1000}, {"B": 100})
    return bench


def test_an_exact_duration_shifts_what_follows():
    bench = _two_steps()
    bench.about("duration.updated", 10, "J", 0, duration=1200)
    assert list(bench.plan.values()) == [("A", 0, 1200), ("B", 1200, 1300)]
    assert {entry.reason for entry in bench.segments[-1].commit} == {"duration_updated"}


def test_remaining_time_counts_from_the_event_however_often_it_is_told():
    bench = _two_steps()
    bench.about("duration.updated", 400, "J", 0, remaining=900)
    bench.about("duration.updated", 500, "J", 0, remaining=800)
    assert (bench.plan["J", "0"], len(bench.segments)) == (("A", 0, 1300), 2)


def test_noisy_observations_are_weighed_with_the_plan_by_precision():
    bench = _two_steps()  # The plan's own deviation is 0.3 * 1000.
    bench.about("duration.updated", 10, "J", 0, duration=1600, stddev=300)
    assert bench.plan["J", "0"][2] == (1000 + 1600) / 2
    bench.about("duration.updated", 20, "J", 0, duration=1900, stddev=300)
    assert bench.plan["J", "0"][2] == (1000 + 1600 + 1900) / 3


def test_noise_within_the_deadband_publishes_nothing():
    bench = _two_steps()
    for time, seen in enumerate((1040, 965, 1030, 980)):
        bench.about("duration.updated", time, "J", 0, duration=seen, stddev=10)
    assert len(bench.segments) == 1


def test_a_gain_within_the_tolerance_moves_nothing_else():
    bench = _two_steps()
    bench.about("duration.updated", 10, "J", 0, duration=970)
    assert list(bench.plan.values()) == [("A", 0, 970), ("B", 1000, 1100)]


def test_work_assumed_finished_can_turn_out_to_be_running():
    bench = _two_steps()
    bench.about("duration.updated", 1050, "J", 0, duration=1500)
    assert list(bench.plan.values()) == [("A", 0, 1500), ("B", 1500, 1600)]


def test_an_update_for_all_machines_covers_one_that_is_out_of_the_shop():
    bench = plain_bench("retain.freeze=0")
    bench.job("J", 0, {"A": 100, "B": 500}, release=at(1000))
    bench.send("shop.configured", 1, machines=["B"])
    bench.about("duration.updated", 2, "J", 0, duration=70)
    bench.send("shop.configured", 3, machines=["A"])
    assert bench.finish()["J", "0"] == ("A", 1000, 1070)


def test_work_that_grew_too_long_for_any_shift_can_be_shortened_again():
    bench = plain_bench(**shifts(("06:00", "07:00")))
    bench.job("J", 0, {"machines": {"A": 100}, "pausable": False}, release=at(50))
    bench.about("duration.updated", 1, "J", 0, duration=4000)
    assert bench.plan == {}
    bench.about("duration.updated", 2, "J", 0, duration=400)
    assert bench.plan["J", "0"] == ("A", 50, 450)
