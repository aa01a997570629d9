"""Faults around one daemon on the embedded log."""

import os
import resource
import subprocess
from signal import SIGABRT, SIGKILL, SIGSTOP

import pytest

from support.daemons import Daemon, until
from support.drill import FLAGS, Drill
from support.outlets import EmbeddedOutlet


@pytest.fixture(scope="module")
def daemon(kernels, tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("daemon"), *FLAGS) as running:
        yield running


@pytest.fixture(scope="module")
def drill(daemon):
    return Drill(EmbeddedOutlet(daemon))


def solves(daemon):
    return daemon.scrape().total("taktd_solve_seconds_count")


def is_gone(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] in ("", "Z")


def test_a_second_daemon_is_refused_the_folder(daemon, drill, tmp_path):
    second = Daemon(tmp_path, "--data", str(daemon.folder / "taktd-data")).start()
    assert second.process.wait(120) == 1
    assert "another daemon is using it" in second.output()
    drill.verify()


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="limits another process, which takes Linux")
def test_a_full_disk_refuses_events_until_there_is_room(daemon, drill):
    drill.settle()
    restores = daemon.scrape().total("taktd_partition_restores_total")
    # These are still being applied when the disk fills, so that a commit fails too.
    daemon.post([{"type": "clock.ticked", "shop": "filler", "time": 1772431200}] * 15_000)
    unlimited = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1, unlimited[1]))
    try:
        answer = daemon.request("POST", "/events", {"type": "clock.ticked", "shop": "late"})
        assert (answer.status, answer.json()["code"]) == (503, "log_unavailable")
        assert not drill.feed()
        until(lambda: daemon.scrape().total("taktd_partition_restores_total") > restores)
        assert daemon.request("GET", "/healthz").status == 200
    finally:
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, unlimited)
    drill.verify()
    until(lambda: not daemon.scrape().total("taktd_lag_events"))
    assert daemon.scrape().total("taktd_events_total", type="clock.ticked") == 15_000


def test_a_worker_that_hangs_is_killed_and_the_repaired_plan_is_committed(daemon, drill):
    [worker] = daemon.workers()
    os.kill(worker, SIGSTOP)
    drill.verify()
    assert daemon.scrape().total("taktd_solver_failures_total", reason="timeout") >= 1
    until(lambda: is_gone(worker))


def test_a_worker_that_aborts_while_idle_is_replaced_at_no_cost_to_a_shop(daemon, drill):
    drill.settle()
    [worker], before = daemon.workers(), solves(daemon)
    os.kill(worker, SIGABRT)
    until(lambda: set(daemon.workers()) - {worker})
    drill.verify()
    assert solves(daemon) > before


def test_sigterm_ends_the_daemon_and_its_worker_and_a_restart_goes_on(daemon, drill):
    policy = daemon.request("PATCH", "/shops/north/policy", {"solve": {"seed": 7}}).json()
    drill.feed()
    [worker] = daemon.workers()
    assert daemon.stop() == 0
    assert is_gone(worker)
    assert daemon.start().wait_ready().get("/shops/north/policy") == policy
    drill.verify()


def test_a_worker_killed_in_a_solve_is_counted_and_none_outlives_a_killed_daemon(embedded):
    def begin_long_solve(job):
        route = [{"machines": {f"M{step}": 7 + step, f"M{step + 1}": 11}} for step in range(5)]
        embedded.post({"type": "job.arrived", "job": f"{job}{n}", "operations": route} for n in range(40))

    embedded.flags += ["--set", "solve.budget=3000", "--set", "solve.engine=cpsat"]
    [worker] = embedded.start().wait_ready().workers()
    begin_long_solve("A")
    until(lambda: embedded.scrape().total("taktd_events_total") == 40)
    os.kill(worker, SIGKILL)
    until(lambda: embedded.scrape().total("taktd_solver_failures_total", reason="crash") == 1)
    until(lambda: embedded.segments("default"))

    begin_long_solve("B")
    [worker] = until(embedded.workers)
    embedded.kill()
    until(lambda: is_gone(worker))


def test_a_fault_in_planning_costs_one_event_of_one_shop(embedded, sabotaged):
    def job(shop, name):
        return {"type": "job.arrived", "shop": shop, "job": name, "operations": [{"machines": {"M": 5}}]}

    def committed(shop):
        return {entry["job"] for segment in embedded.segments(shop) for entry in segment["commit"]}

    embedded.start(sabotaged("planner", "poison")).wait_ready()
    embedded.post([job("ill", "before"), job("ill", "poison"), job("well", "other"), job("ill", "after")])
    until(lambda: committed("ill") == {"before", "after"} and committed("well") == {"other"})
    assert [one["code"] for one in embedded.get("/shops/ill/rejections")] == ["internal"]
    assert embedded.scrape().total("taktd_planner_faults_total") > 0
