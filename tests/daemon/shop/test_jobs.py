from support.shops import HOUR, at, plain_bench
from taktd.daemon.shop.history import results
from taktd.schemas.values import SECOND


def test_operations_follow_each_other_from_the_arrival():
    bench = plain_bench()
    bench.job("J", 10, {"A": 100}, {"B": "PT1M"})
    assert bench.plan == {("J", "0"): ("A", 10, 110), ("J", "1"): ("B", 110, 170)}


def test_only_work_within_the_freeze_is_committed():
    bench = plain_bench("retain.freeze=300")
    bench.job("J", 0, {"A": 300}, {"A": 1}, {"A": 50})
    assert list(bench.plan) == [("J", "0"), ("J", "1")]
    bench.tick(1)
    assert bench.plan["J", "2"] == ("A", 301, 351)


def test_durations_and_arrivals_round_up_to_the_resolution():
    bench = plain_bench(resolution=60)
    bench.job("J", 1, {"A": 61})
    assert bench.plan["J", "0"] == ("A", 60, 180)


def test_a_group_offers_each_of_its_machines():
    bench = plain_bench(machines=[{"id": name, "groups": ["saws"]} for name in "AB"])
    for name in "JK":
        bench.job(name, 0, {"group": "saws", "duration": 100})
    assert sorted(bench.plan.values()) == [("A", 0, 100), ("B", 0, 100)]


def test_a_later_release_shifts_committed_work():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100}, release=at(200))
    bench.send("job.updated", 10, job="J", release=at(400))
    assert bench.plan["J", "0"] == ("A", 400, 500)
    assert bench.segments[-1].commit[0].reason == "job_updated"


def test_an_update_changes_only_the_terms_that_it_names():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100}, due=at(40))
    bench.send("job.updated", 10, job="J", weight=3)
    assert results(bench.shop).weighted_tardiness == 3 * 60 * SECOND
    bench.send("job.updated", 20, job="J", due=None)
    assert results(bench.shop).late_jobs == 0


def test_cancelling_keeps_finished_work_and_frees_the_machine():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100}, {"A": 100}, {"B": 100})
    bench.job("K", 0, {"A": 50})
    bench.send("job.cancelled", 150, job="J")
    assert bench.revoked() == [("J", "1", "job_cancelled"), ("J", "2", "job_cancelled")]
    assert bench.plan == {("J", "0"): ("A", 0, 100), ("K", "0"): ("A", 150, 200)}


def test_the_id_of_a_job_that_never_ran_is_free_again():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100}, release=at(500))
    bench.send("job.cancelled", 10, job="J")
    assert bench.job("J", 20, {"B": 30}) == "applied"
    assert bench.plan == {("J", "0"): ("B", 20, 50)}


def test_a_finished_job_leaves_the_state_an_hour_later_but_stays_counted():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100})
    bench.tick(HOUR + 99)
    assert "job/J" in bench.stored
    bench.tick(HOUR + 100)
    assert "job/J" not in bench.stored
    assert (bench.shop.jobs, bench.shop.open_operations, results(bench.shop).jobs) == ({}, 0, 1)
    assert bench.job("J", HOUR + 200, {"A": 1}) == "rejected"
    assert bench.about("operation.completed", HOUR + 200, "J", 0) == "applied"
