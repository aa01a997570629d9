"""How fluid the dashboard is in Chromium, with a whole large plan in sight and polls going on."""

import argparse
import sys
import time
from collections.abc import Iterator

import numpy as np
from playwright.sync_api import CDPSession, Page, expect

from benchmarks.rig import scratch, wait_applied
from benchmarks.targets import Figure, report
from benchmarks.traffic import Traffic
from support.browsers import chromium
from support.daemons import Daemon

_SHOP, _FRAMES = "plant", 200
_WHEELS = {"at rest": None, "panning": {"deltaX": 3}, "zooming": {"deltaY": -8, "ctrlKey": True}}
_TURN_THE_WHEEL = """async ([wheel, count]) => {
  const frame = () => new Promise(requestAnimationFrame);
  const surface = document.querySelector(".surface");
  const times = [await frame()];
  for (let turn = 0; turn < count; turn++) {
    const way = turn % 100 < 50 ? 1 : -1;
    const { deltaX = 0, deltaY = 0, ctrlKey } = wheel ?? {};
    const fields = { deltaX: way * deltaX, deltaY: way * deltaY, ctrlKey, clientX: innerWidth / 2 };
    if (wheel) surface.dispatchEvent(new WheelEvent("wheel", fields));
    times.push(await frame());
  }
  return times;
}"""


def _route(daemon: Daemon) -> Figure:
    spans = []
    for _ in range(5):
        began = time.monotonic()
        daemon.request("GET", f"/shops/{_SHOP}/schedule")
        spans.append(1000 * (time.monotonic() - began))
    return Figure("The schedule route", float(np.median(spans)), "ms")


def _worked(session: CDPSession) -> float:
    metrics = session.send("Performance.getMetrics")["metrics"]
    return 1000 * next(float(metric["value"]) for metric in metrics if metric["name"] == "TaskDuration")


def _frames(page: Page) -> Iterator[Figure]:
    page.get_by_role("button", name="Whole plan").click()
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})
    for name, wheel in _WHEELS.items():
        worked = _worked(session)
        intervals = np.diff(page.evaluate(_TURN_THE_WHEEL, [wheel, _FRAMES]))
        target = None if wheel is None else 34
        yield Figure(f"Frames {name}", 1000 / intervals.mean(), "a second")
        yield Figure(f"Frames {name}: p95 between two", np.percentile(intervals, 95), "ms", at_most=target)
        yield Figure(f"Frames {name}: the longest", intervals.max(), "ms")
        yield Figure(
            f"Frames {name}: the page's CPU time for one", (_worked(session) - worked) / _FRAMES, "ms"
        )


def measure(operations: int, machines: int) -> Iterator[Figure]:
    with scratch() as folder, Daemon(folder, "--set", "solve.budget=0") as daemon, chromium() as browser:
        daemon.post(events := Traffic(_SHOP, machines).opening(operations))
        wait_applied(daemon, len(events))
        yield _route(daemon)
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        began = time.monotonic()
        page.goto(daemon.url)
        expect(page.locator("#figures")).to_contain_text(f"{operations:,} operations", timeout=60_000)
        yield Figure(f"Opening a shop of {operations:,} operations", time.monotonic() - began, "s")
        yield from _frames(page)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, default=5_000, help="a multiple of 5")
    parser.add_argument("--machines", type=int, default=20, help="a multiple of 4; 20 are in sight at once")
    arguments = parser.parse_args()
    return report(measure(arguments.operations, arguments.machines))


if __name__ == "__main__":
    sys.exit(main())
