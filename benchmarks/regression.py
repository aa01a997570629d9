"""The speed of a shop with none of the side constraints, against an earlier revision in the same run."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.intervals import mean
from benchmarks.revisions import package_of
from benchmarks.targets import Figure, report
from benchmarks.traffic import Event, Traffic
from support.books import MACHINES, book_events
from support.instances import planned_of
from support.shops import Bench
from taktd.policies.engines.annealing.search import anneal
from taktd.policies.engines.dispatch import apparent_tardiness_cost, dispatch
from taktd.policies.engines.priced.sweep import Sweep, advance
from taktd.policies.repair import repair
from taktd.policies.runtime.budget import UNHURRIED, Budget
from taktd.policies.runtime.cooling import Cooling

_SECONDS_PER_TASK = 4


def _live(events: list[Event]) -> Bench:
    bench = Bench("solve.budget=0")
    for event in events:
        bench.send(event.pop("type"), 0, decide=False, **event)
    bench.tick(60)
    return bench


def _break(bench: Bench) -> None:
    for machine in MACHINES:
        bench.send("machine.down", 60, machine=machine)
        bench.send("machine.up", 60, machine=machine)


def _tasks() -> dict[str, Callable[[], object]]:
    """Each does a fixed amount of work, on a book of 2,000 operations or of 200."""
    book, window = (planned_of(*book_events(0, jobs), weighted_tardiness=1) for jobs in (500, 50))
    rule, budget = apparent_tardiness_cost(book.problem, 3.0), replace(Budget.of(UNHURRIED), threads=1)
    plan = dispatch(book.problem, rule)
    narrow, wide = _live(book_events(0, 500)), _live(Traffic("default").opening(2_000))
    sweep = Sweep(window.plan.machine, window.plan.start, 0, 0.0)
    update = {"decide": False, "operation": "2", "duration": 3_000, "stddev": 90}
    return {
        "Annealing": lambda: anneal(
            window.problem, window.plan, Cooling(10_000), budget, np.random.default_rng(0)
        ),
        "A sweep": lambda: advance(window.problem, window.plan, sweep, budget),
        "Dispatching": lambda: dispatch(book.problem, rule),
        "Repair": lambda: [repair(book.problem, plan.machine, plan.start) for _ in range(30)],
        "Breakdowns among 6 machines": lambda: _break(narrow),
        "Breakdowns among 20": lambda: _break(wide),
        "Duration updates": lambda: [
            narrow.send("duration.updated", 60, job=f"J{n}", **update) for n in range(500)
        ],
    }


def _serve() -> None:
    """Name the tasks, and then answer each name with the CPU time of one run."""
    tasks = _tasks()
    for task in tasks.values():
        task()
    print(json.dumps(list(tasks)), flush=True)
    for line in sys.stdin:
        began = time.process_time()
        tasks[line.strip()]()
        print(time.process_time() - began, flush=True)


def _server(package: Path) -> subprocess.Popen[str]:
    command, pipe = [sys.executable, "-m", "benchmarks.regression", "--serve"], subprocess.PIPE
    variables = os.environ | {"PYTHONPATH": str(package), "PYTHONHASHSEED": "0"}
    return subprocess.Popen(command, env=variables, stdin=pipe, stdout=pipe, text=True)


def _seconds(server: subprocess.Popen[str], task: str) -> float:
    print(task, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def _round(old_package: Path, new_package: Path) -> dict[str, float]:
    """By task, the median change in percent. The two take turns, since a machine's speed drifts."""
    with _server(old_package) as old, _server(new_package) as new:
        tasks, _ = (json.loads(server.stdout.readline()) for server in (old, new))

        def changes(task: str) -> Iterator[float]:
            deadline = time.monotonic() + _SECONDS_PER_TASK
            while time.monotonic() < deadline:
                first, second, third, fourth = (_seconds(server, task) for server in (old, new, new, old))
                yield 100 * ((second + third) / (first + fourth) - 1)

        return {task: median(changes(task)) for task in tasks}


def measure(revision: str, rounds: int, folder: Path) -> Iterator[Figure]:
    """Each round has new processes, all on one core."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    packages = package_of(folder / "old", revision), package_of(folder / "new", None)
    runs = [_round(*packages) for _ in range(rounds)]
    for name in runs[0]:
        yield mean(f"{name}: time against {revision}", [run[name] for run in runs], "%", at_most=3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="HEAD", metavar="REVISION")
    parser.add_argument("--rounds", type=int, default=12)
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        _serve()
        return 0
    with tempfile.TemporaryDirectory() as folder:
        return report(measure(options.against, options.rounds, Path(folder)))


if __name__ == "__main__":
    sys.exit(main())
