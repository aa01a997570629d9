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

import numpy as np

from benchmarks.revisions import package_of
from benchmarks.targets import Figure, report
from support.books import MACHINES, book_events
from support.instances import planned_of
from support.shops import Bench
from taktd.policies.engines.annealing.search import anneal
from taktd.policies.engines.dispatch import apparent_tardiness_cost, dispatch
from taktd.policies.engines.priced.sweep import Sweep, advance
from taktd.policies.repair import repair
from taktd.policies.runtime.budget import UNHURRIED, Budget
from taktd.policies.runtime.cooling import Cooling

_REPEATS = 7


def _tasks() -> dict[str, Callable[[], object]]:
    """Each does a fixed amount of work, on a book of 2,000 operations or a window of 200."""
    book, window = (planned_of(*book_events(0, jobs), weighted_tardiness=1) for jobs in (500, 50))
    rule, budget = apparent_tardiness_cost(book.problem, 3.0), replace(Budget.of(UNHURRIED), threads=1)
    plan, bench = dispatch(book.problem, rule), Bench("solve.budget=0")
    for event in book_events(0, 500):
        bench.send(event.pop("type"), 0, decide=False, **event)
    bench.tick(60)
    update = {"decide": False, "operation": "2", "duration": 3_000, "stddev": 90}
    return {
        "Annealing": lambda: anneal(
            window.problem, window.plan, Cooling(40_000), budget, np.random.default_rng(0)
        ),
        "A sweep": lambda: advance(book.problem, plan, Sweep(plan.machine, plan.start, 0, 0.0), budget),
        "Dispatching": lambda: [dispatch(book.problem, rule) for _ in range(4)],
        "Repair": lambda: [repair(book.problem, plan.machine, plan.start) for _ in range(100)],
        "Breakdowns": lambda: [
            bench.send(f"machine.{to}", 60, machine=one) for one in MACHINES for to in ("down", "up")
        ],
        "Duration updates": lambda: [
            bench.send("duration.updated", 60, job=f"J{n}", **update) for n in range(500)
        ],
    }


def _least_seconds(task: Callable[[], object]) -> float:
    times = []
    for _ in range(_REPEATS):
        began = time.process_time()
        task()
        times.append(time.process_time() - began)
    return min(times)


def _timed_in(package: Path) -> dict[str, float]:
    command, variables = (
        [sys.executable, "-m", "benchmarks.regression", "--once"],
        {"PYTHONPATH": str(package)},
    )
    return json.loads(
        subprocess.run(command, env=os.environ | variables, check=True, stdout=subprocess.PIPE).stdout
    )


def measure(revision: str, rounds: int, folder: Path) -> Iterator[Figure]:
    """The two take turns, and each task counts with its least CPU time."""
    packages = package_of(folder / "old", revision), package_of(folder / "new", None)
    runs = [[_timed_in(package) for package in packages] for _ in range(rounds)]
    for name in runs[0][0]:
        old, new = (min(run[side][name] for run in runs) for side in (0, 1))
        yield Figure(f"{name}: time against {revision}", 100 * (new / old - 1), "%", at_most=3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="HEAD", metavar="REVISION")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--once", action="store_true", help="print this process's own times")
    options = parser.parse_args()
    if options.once:
        print(json.dumps({name: _least_seconds(task) for name, task in _tasks().items()}))
        return 0
    with tempfile.TemporaryDirectory() as folder:
        return report(measure(options.against, options.rounds, Path(folder)))


if __name__ == "__main__":
    sys.exit(main())
