"""`taktd demo`."""

import asyncio
import logging
import socket
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ...schemas.values import SECOND
from ..settings import load_settings
from . import flags, terminal

if TYPE_CHECKING:
    from ..demo import Demo
    from ..service.daemon import Daemon
    from ..shop.shop import Shop
    from ..simulator.plant import Plant

_LONGEST_DEMO_HOURS = 24 * 60
_WEEK_SPEED = 7200
_HEAD_START = timedelta(hours=2)
_QUICK_SOLVES = {"solve": {"budget": 0.05}}
"""The week has some hundreds, and the floor waits for each."""


def demo(
    forever: Annotated[bool, Option("--forever", help="Keep the factory working until interrupted.")] = False,
    speed: Annotated[
        float | None,
        Option(
            min=1,
            callback=flags.finite,
            help="Times real time, at most; by default 7200, or 60 with --forever.",
        ),
    ] = None,
    hours: Annotated[
        float | None,
        Option(
            min=0,
            max=_LONGEST_DEMO_HOURS,
            callback=flags.finite,
            help="How long orders arrive; by default a week.",
        ),
    ] = None,
    stay: Annotated[
        bool | None,
        Option("--stay/--exit", help="Whether to go on after the result; by default only on a terminal."),
    ] = None,
    seed: flags.Seed = 0,
    listen: flags.Listen = None,
    policy: flags.PolicyFile = None,
    assignments: flags.Assignments = None,
) -> None:
    """Run the daemon and its dashboard against a simulated metal shop, and compare it with dispatching."""
    with tempfile.TemporaryDirectory(prefix="taktd-demo-") as folder:
        settings = load_settings(listen=listen, data=folder, clock="event", policy=policy).model_copy(
            update={"broker": None}
        )
        if "listen" not in settings.model_fields_set and not _is_free(*settings.address()):
            settings = settings.model_copy(update={"listen": "127.0.0.1:0"})
        defaults = flags.defaults_of(settings, assignments, None if forever else _QUICK_SOLVES)

        from ..app import configure_logging, serve_until_stopped
        from ..simulator.metal_shop import WEEK_HOURS, MetalShop

        configure_logging("text", logging.WARNING)
        plant = MetalShop(hours=WEEK_HOURS if hours is None else hours)
        stay = sys.stdout.isatty() if stay is None else stay
        show = partial(_show, plant=plant, seed=seed, speed=speed, forever=forever, stay=stay)
        asyncio.run(serve_until_stopped(settings, defaults, show, side_first=True))


def _is_free(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port)).close()
    except OSError:
        return False
    return True


async def _show(
    daemon: "Daemon", url: str, plant: "Plant", seed: int, speed: float | None, *, forever: bool, stay: bool
) -> None:
    from ..demo import LEISURELY_SPEED, Demo

    print(f"Dashboard: {url}/   Metrics: {url}/metrics", flush=True)
    if not forever:
        print("To watch at leisure, add --forever.", flush=True)
    with terminal.loading_kernels():
        while not daemon.log.ready():
            await asyncio.sleep(0.05)
    floor, endless = Demo(daemon, seed), replace(plant, hours=_LONGEST_DEMO_HOURS)
    if forever:
        await _work(daemon, floor, endless, speed or LEISURELY_SPEED, _HEAD_START)
        return
    end = await _work(daemon, floor, plant, speed or _WEEK_SPEED)
    await _compare(daemon, plant, seed)
    if stay:
        print(f"The plant goes on at {url}/, an hour a minute. Ctrl-C ends it.", flush=True)
        monday = plant.start + timedelta(weeks=(end - plant.start) // timedelta(weeks=1) + 1)
        await _work(daemon, floor, replace(endless, start=monday), LEISURELY_SPEED, _HEAD_START)


async def _work(
    daemon: "Daemon", floor: "Demo", plant: "Plant", speed: float, head_start: timedelta = timedelta()
) -> datetime:
    with terminal.progress() as bars:
        bar, loading = bars.add_task("", total=plant.hours), bars.add_task("")

        def report(now: datetime) -> None:
            hours, warmup = (now - plant.start) / timedelta(hours=1), daemon.warmup
            bars.update(bar, description=f"Factory time {now:%a %H:%M}", completed=hours)
            bars.update(
                loading,
                description="Loading the search; until then the plant goes slowly",
                completed=warmup.done,
                total=warmup.total,
                visible=warmup.stage != "ready",
            )

        return await floor.work(plant, speed, report, head_start)


def _results(shop: "Shop") -> dict[str, str]:
    from ..shop.history import results

    totals, hour = results(shop), 3600 * SECOND
    return {
        "jobs": str(totals.jobs),
        "late jobs": str(totals.late_jobs),
        "weighted tardiness": f"{totals.weighted_tardiness / hour:.1f} h",
        "mean flow time": f"{totals.flow_time / hour / max(1, totals.jobs):.1f} h",
        "makespan": f"{max(0, totals.last_end - (shop.header.opened or 0)) / hour:.1f} h",
    }


async def _compare(daemon: "Daemon", plant: "Plant", seed: int) -> None:
    from ...streams.threads import on_new_thread
    from ..demo import dispatched

    async with daemon.durable(plant.shop) as runner:
        ours = _results(runner.planner.shop) if runner else {}
    with terminal.progress() as bars:
        bars.add_task("The same orders and mishaps under a dispatching rule", total=None)
        theirs = _results(await on_new_thread(partial(dispatched, plant, seed, daemon.defaults)))
    print(f"The orders of a metal shop with {plant.machines} machines are done")
    terminal.tabulate(
        [["", "taktd", "ATC dispatching"], *([name, ours[name], theirs[name]] for name in ours)]
    )
    terminal.summarise("On the way", _counts(daemon))
    sys.stdout.flush()


def _counts(daemon: "Daemon") -> dict[str, object]:
    counts: Counter[str] = Counter()
    for sample in (sample for family in daemon.metrics.registry.collect() for sample in family.samples):
        counts[sample.name] += round(sample.value)
        counts[sample.labels.get("type", "")] += round(sample.value)
    fixed = counts["taktd_fixed_operations_total"] / max(1, counts["taktd_fix_candidates_total"])
    return {
        "events": counts["taktd_events_total"] - counts["clock.ticked"],
        "breakdowns": counts["machine.down"],
        "changes in staff": counts["resource.updated"],
        "segments": counts["taktd_segments_total"],
        "revocations": counts["taktd_revocations_total"],
        "solves": counts["taktd_solve_seconds_count"],
        "share fixed": f"{fixed:.0%}",
    }
