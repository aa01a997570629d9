"""`taktd demo`."""

import asyncio
import logging
import socket
import tempfile
from collections import Counter
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..settings import load_settings
from . import flags, terminal

if TYPE_CHECKING:
    from ..service.daemon import Daemon
    from ..simulator.plant import Plant

_LONGEST_DEMO_HOURS = 24 * 60
_SHIFT_SPEED, _FOREVER_SPEED = 1500, 60


def demo(
    forever: Annotated[bool, Option("--forever", help="Keep the factory working until interrupted.")] = False,
    speed: Annotated[
        float | None,
        Option(min=1, callback=flags.finite, help="Times real time; by default 1500, or 60 with --forever."),
    ] = None,
    hours: Annotated[
        float, Option(min=0, max=_LONGEST_DEMO_HOURS, callback=flags.finite, help="How long orders arrive.")
    ] = 8,
    seed: flags.Seed = 0,
    listen: flags.Listen = None,
    policy: flags.PolicyFile = None,
    assignments: flags.Assignments = None,
) -> None:
    """Run the daemon and its dashboard against a simulated factory, through one accelerated shift."""
    with tempfile.TemporaryDirectory(prefix="taktd-demo-") as folder:
        settings = load_settings(listen=listen, data=folder, clock="event", policy=policy).model_copy(
            update={"broker": None}
        )
        if "listen" not in settings.model_fields_set and not _is_free(*settings.address()):
            settings = settings.model_copy(update={"listen": "127.0.0.1:0"})
        defaults = flags.defaults_of(settings, assignments)

        from ..app import configure_logging, serve_until_stopped
        from ..demo import DemoPlant

        plant = DemoPlant(hours=_LONGEST_DEMO_HOURS if forever else hours)
        configure_logging("text", logging.WARNING)
        speed = speed or (_FOREVER_SPEED if forever else _SHIFT_SPEED)
        show = partial(_show, plant=plant, seed=seed, speed=speed, forever=forever)
        asyncio.run(serve_until_stopped(settings, defaults, show))


def _is_free(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port)).close()
    except OSError:
        return False
    return True


async def _show(daemon: "Daemon", url: str, plant: "Plant", seed: int, speed: float, forever: bool) -> None:
    from ..demo import work_shift

    print(f"Dashboard: {url}/   Metrics: {url}/metrics", flush=True)
    if not forever:
        print("To watch at leisure, add --forever.", flush=True)
    with terminal.loading_kernels():
        while not daemon.is_ready():
            await asyncio.sleep(0.1)
    with terminal.progress() as bars:
        bar = bars.add_task("", total=plant.hours)

        def report(now: datetime) -> None:
            hours = (now - plant.start) / timedelta(hours=1)
            bars.update(bar, description=f"Factory time {now:%a %H:%M}", completed=hours)

        await work_shift(daemon, plant, seed, speed, report, head_start=timedelta(hours=2 if forever else 0))

    counts: Counter[str] = Counter()
    for sample in (sample for family in daemon.metrics.registry.collect() for sample in family.samples):
        counts[sample.name] += round(sample.value)
        counts[sample.labels.get("type", "")] += round(sample.value)
    shop = next(runner.planner.shop for runner in daemon.runners() if runner.name == plant.shop)
    fixed = counts["taktd_fixed_operations_total"] / max(1, counts["taktd_fix_candidates_total"])
    daemon_figures = {
        "events": counts["taktd_events_total"],
        "breakdowns": counts["machine.down"],
        "revocations": counts["taktd_revocations_total"],
        "solves": counts["taktd_solve_seconds_count"],
        "share fixed": f"{fixed:.0%}",
    }
    terminal.summarise(
        f"The shift of {plant.machines} machines is done", terminal.shop_results(shop) | daemon_figures
    )
