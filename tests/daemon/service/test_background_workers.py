"""Background optimisation in real workers."""

import asyncio

from support.books import book_events
from support.daemons import Daemon, until
from support.instances import planned_of, policy_of
from support.shops import at
from taktd.daemon.planning import background
from taktd.daemon.planning.solve_task import SolveTask
from taktd.daemon.service.workers import Workers
from taktd.policies.engines.priced.sweep import Sweep


def test_a_solve_preempts_a_slice_that_would_go_on_for_minutes(kernels):
    planned = planned_of(*book_events(0), weighted_tardiness=1)
    problem, plan = planned.problem, planned.plan

    async def long_slice():
        began.set()
        return background.Slice(problem, plan, Sweep(plan.machine, plan.start, 0, 36_000.0), 0)

    async def run():
        workers = Workers(1)
        running = asyncio.create_task(workers.run())
        first = asyncio.create_task(workers.in_background(long_slice))
        await began.wait()
        task = SolveTask(problem, plan, policy_of("solve.budget=0.01", weighted_tardiness=1), None, 0)
        try:
            return await asyncio.wait_for(workers.solve(lambda: asyncio.sleep(0, task)), 90), await first
        finally:
            running.cancel()
            await asyncio.wait([running])

    began = asyncio.Event()
    solved, sliced = asyncio.run(run())
    assert (solved.outcome.engine, sliced.outcome, sliced.sweep.frontier) == ("search", None, 0)


def test_a_daemon_improves_the_draft_by_default_and_has_it_again_after_a_kill(kernels, tmp_path):
    def tardiness():
        return daemon.get("/shops/default/schedule")["gap"]["objective"]

    def set_budget(seconds):
        assert daemon.request("PATCH", "/shops/default/policy", {"solve": {"budget": seconds}}).status == 200

    with Daemon(tmp_path, "--clock", "event", "--set", "solve.budget=0") as daemon:
        daemon.post_and_wait([event | {"time": at(0)} for event in book_events(0, 100)])
        rough = tardiness()
        set_budget(0.001)
        until(lambda: daemon.scrape().total("taktd_background_seconds_total") > 1)
        fine = until(lambda: (value := tardiness()) < 0.7 * rough and value)
        set_budget(0)
        daemon.kill()
        daemon.start().wait_ready()
        assert until(lambda: daemon.request("GET", "/shops/default/schedule").status == 200)
        assert tardiness() <= fine
