"""What learned fixing costs the `auto` engine against `none`, and how many reassignments it spares.

Two closed-loop shifts part ways at the first differing decision, so their tardiness differs by far more than
1% by chance alone. So do rolled static instances, by less. The objective's target is therefore held against
the same windows of the live loop, solved both ways. A figure comes with its 95% interval over the seeds.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from taktd.daemon.planning.planner import Planner
from taktd.daemon.planning.solve_task import SolveResult, SolveTask, run_solve
from taktd.daemon.shop.shop import Defaults, Shop
from taktd.daemon.simulator.floor import Floor, simulate
from taktd.daemon.simulator.plant import Plant
from taktd.policies.objectives import cost
from taktd.policies.warmup import warm_solving
from taktd.schemas.policy import Policy, read_patch

from .fixing import TARGETED, setting_of
from .intervals import change
from .rolled import run
from .shifts import run_shift
from .targets import Figure, report

METHODS = ("learned", "none")
_SAMPLED = 4
"""One live window in this many is solved both ways."""


def _column(name: str, pair: Sequence[Sequence[Sequence[float]]], column: int, limit: float | None) -> Figure:
    ours, theirs = ([row[column] for row in rows] for rows in pair)
    return change(name, ours, theirs, limit)


def static(variant: str, seeds: range, policy: str, judge: Path | None) -> Iterator[Figure]:
    """Whole instances, rolled either way."""
    setting = setting_of(variant)
    pair = [
        [run(setting, seed, f"{policy} fix.method={method}", judge) for seed in seeds] for method in METHODS
    ]
    yield _column(f"{variant}: objective", pair, 0, None)
    yield _column("  reassignments", pair, 2, None)
    yield _column("  solve time", pair, 1, None)


def _window_costs(plant: Plant, seed: int, assignments: str) -> list[float]:
    """The summed costs of a shift's windows under each method. The shift follows the first."""
    policies = [
        Policy().patched(read_patch(None, f"{assignments} fix.method={one}".split())) for one in METHODS
    ]
    costs = []

    def solver(task: SolveTask) -> SolveResult:
        result = run_solve(task)
        if task.seed % _SAMPLED == 0:
            results = result, run_solve(task._replace(policy=policies[1]))
            costs.append([cost(task.problem, one.outcome.plan) for one in results])
        return result

    for _ in simulate(Floor(plant, seed), Planner(Shop(plant.shop, Defaults(policies[0])), "event", solver)):
        pass
    return list(np.sum(costs, axis=0))


def windows(plant: Plant, seeds: range, policy: str) -> Iterator[Figure]:
    """The live loop's windows, each solved either way."""
    ours, theirs = np.transpose([_window_costs(plant, seed, policy) for seed in seeds]).tolist()
    yield change("live, the same windows: objective", ours, theirs, 1)


def closed_loop(plant: Plant, seeds: range, policy: str, judge: Path | None) -> Iterator[Figure]:
    """Whole shifts, run either way."""
    pair = [
        [run_shift(plant, seed, f"{policy} fix.method={method}", judge) for seed in seeds]
        for method in METHODS
    ]
    yield _column("live, closed loop: weighted tardiness", pair, 0, None)
    yield _column("  reassignments", pair, 1, -30)
    yield _column("  solve time", pair, 2, None)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=12, help="static ones, of each variant")
    parser.add_argument("--paired", type=int, default=5, help="shifts whose windows are solved both ways")
    parser.add_argument("--shifts", type=int, default=12, help="closed-loop ones")
    parser.add_argument("--hours", type=float, default=2)
    parser.add_argument("--first-seed", type=int, default=4_000)
    parser.add_argument("--policy", default="", help="KEY=VALUE assignments, apart by spaces")
    parser.add_argument("--judge", type=Path, help="a script, run as JUDGE plan ... and JUDGE stream ...")
    given = parser.parse_args()
    warm_solving()
    plant = Plant(hours=given.hours)

    def seeds(count: int) -> range:
        return range(given.first_seed, given.first_seed + count)

    def figures() -> Iterator[Figure]:
        for variant in TARGETED if given.instances else ():
            yield from static(variant, seeds(given.instances), given.policy, given.judge)
        yield from windows(plant, seeds(given.paired), given.policy) if given.paired else ()
        yield from closed_loop(plant, seeds(given.shifts), given.policy, given.judge) if given.shifts else ()

    return report(figures())


if __name__ == "__main__":
    sys.exit(main())
