"""No shop holds up another, a probe or the daemon's end."""

import time

import pytest

from support.books import book_events
from support.daemons import TAKTD, Daemon, until
from support.shops import DAY, at
from taktd.daemon.service.worker_process import is_short_of_memory
from taktd.streams.kafka.connection import Connection
from taktd.streams.kafka.restore import Restore
from taktd.streams.kafka.settings import KafkaOptions

ONE_PARTITION = {"TAKTD_KAFKA__PARTITIONS": "1"}
HELD = """
import pathlib, time
from taktd.daemon.cli import main
from taktd.daemon.service.shop_runner import ShopRunner

def held(work):
    def wait_then_work(runner, *arguments):
        while runner.name == "large" and pathlib.Path(work.__name__).exists():
            time.sleep(0.01)
        return work(runner, *arguments)
    return wait_then_work

ShopRunner.work, ShopRunner.restore = held(ShopRunner.work), held(ShopRunner.restore)
main()
"""
"""A daemon in which the shop `large` cannot work or be restored while a file of that name exists."""


def job(shop, name, steps=1, **fields):
    route = [{"machines": {f"M{(name + step) % 20}": 600}} for step in range(steps)]
    return {"type": "job.arrived", "shop": shop, "job": f"J{name}", "operations": route, **fields}


def jobs_of(daemon, shop):
    return [one["id"] for one in daemon.get(f"/shops/{shop}/schedule")["jobs"]]


@pytest.mark.parametrize("log", ["embedded", "kafka"])
def test_a_shop_overtakes_one_at_long_work_and_no_event_is_applied_twice(
    log, kernels, tmp_path, request, app
):
    flags, program = ["--set", "solve.budget=0"], [*TAKTD[:-1], HELD]
    flags += ["--broker", request.getfixturevalue("broker").address, "--app", app] if log == "kafka" else []
    daemon = Daemon(tmp_path, *flags, variables=ONE_PARTITION)
    try:
        (tmp_path / "work").touch()
        daemon.start(program).wait_ready()
        # The first job is long work even if it is read alone.
        daemon.post([job("large", name, 10 if name else 200) for name in range(200)])
        assert daemon.post_and_wait([job("small", 1)])["applied"] == 1
        assert daemon.request("GET", "/healthz").status == 200
        assert daemon.stop() == 0

        (tmp_path / "work").unlink()
        daemon.start(program).wait_ready()
        assert daemon.post_and_wait([job("large", 200), job("small", 2)])["applied"] == 2
        assert (len(jobs_of(daemon, "large")), daemon.get("/shops/small/rejections")) == (201, [])
        assert daemon.stop() == 0

        (tmp_path / "restore").touch()
        daemon.start(program)
        until(lambda: daemon.output().count("shops restored") == 3)
        assert daemon.post_and_wait([job("small", 3)])["applied"] == 1
        assert jobs_of(daemon, "small") == ["J1", "J2", "J3"]
        assert daemon.request("GET", "/readyz").status == 503
        assert daemon.scrape().total("taktd_open_jobs", shop="small") == 3
        (tmp_path / "restore").unlink()
        assert len(jobs_of(daemon.wait_ready(), "large")) == 201
    finally:
        daemon.kill()


def test_probes_and_sigterm_are_heard_while_the_event_clock_catches_up(kernels, tmp_path):
    with Daemon(tmp_path, "--clock", "event", "--set", "solve.budget=0") as daemon:
        daemon.post_and_wait([job("large", name, 10, time=at(0)) for name in range(2000)])
        daemon.post([{"type": "clock.ticked", "shop": "large", "time": at(7 * DAY)}])
        assert daemon.post_and_wait([job("small", 1, time=at(0))])["applied"] == 1
        assert daemon.request("GET", "/healthz").status == 200
        assert len(daemon.segments("large")) < 3, "the tick is not committed yet"
        assert daemon.stop() == 0


def test_a_group_of_many_machines_holds_up_no_probe_and_no_other_shop(kernels, tmp_path):
    machines = [{"id": number, "groups": ["all"]} for number in range(2000)]
    work = {"operations": [{"group": "all", "duration": 600}] * 1000}
    with Daemon(tmp_path, "--set", "solve.budget=0") as daemon:
        daemon.post([{"type": "shop.configured", "shop": "wide", "machines": machines}])
        daemon.post([job("wide", 1) | work, job("wide", 2) | work, job("small", 1)])
        until(lambda: daemon.segments("small"), pause=0.01)
        assert daemon.request("GET", "/healthz").status == 200
        assert daemon.segments("wide") == []


def test_a_solve_of_an_hour_gives_way_to_another_shop_and_to_a_rollback(kernels, tmp_path):
    def solves():
        return daemon.scrape().total("taktd_solve_seconds_count")

    def begin_endless_solve():
        slow = {"solve": {"budget": "PT1H", "patience": "PT1H"}}
        assert daemon.request("PATCH", "/shops/default/policy", slow).status == 200
        time.sleep(0.5)

    with Daemon(tmp_path, "--set", "solve.budget=0.05", "--set", "solve.background=0") as daemon:
        daemon.post_and_wait(book_events(0, 100))
        until(solves)
        begin_endless_solve()
        before = solves()
        daemon.post_and_wait([job("small", 1, 3)])
        until(lambda: solves() >= before + 2, 60)

        assert daemon.post_and_wait([{"type": "job.cancelled", "job": "J1"}])["applied"] == 1
        time.sleep(0.5)
        before = solves()
        assert daemon.request("POST", "/shops/default/policy/rollback", {"version": 1}).status == 200
        until(lambda: solves() >= before + 2, 60)


def test_reads_are_unavailable_and_not_empty_while_a_partition_is_restored_again(
    kernels, broker, app, tmp_path
):
    options = KafkaOptions(partitions=1)
    with Daemon(tmp_path, "--broker", broker.address, "--app", app, variables=ONE_PARTITION) as daemon:
        daemon.post_and_wait([job("cell", 1)])
        Restore(Connection(broker.address, options), options, app, 0).fence().close()
        daemon.post([job("cell", 2)])
        seen = set()

        def has_both_jobs():
            shops, schedule = daemon.request("GET", "/shops"), daemon.request("GET", "/shops/cell/schedule")
            seen.update([(shops.status, shops.body == b"[]"), (schedule.status, False)])
            return schedule.status == 200 and len(schedule.json()["jobs"]) == 2

        until(has_both_jobs, pause=0.01)
    assert seen == {(200, False), (503, False)}


@pytest.mark.parametrize(
    ("limit", "used", "short"), [("1000", 950, True), ("1000", 800, False), ("max", 950, False)]
)
def test_a_worker_sees_that_its_container_runs_out_of_memory(limit, used, short, tmp_path):
    (tmp_path / "memory.max").write_text(f"{limit}\n")
    (tmp_path / "memory.stat").write_text(f"anon {used}\nfile 5000\nshmem 0\n")
    assert is_short_of_memory(tmp_path) == short
