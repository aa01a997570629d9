"""The closed-loop factory under several policies: what search and learned fixing are worth.

Every stream is verified. A difference comes with its 95% interval over the seeds, by the bootstrap.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from taktd.daemon.check.stream import check_stream
from taktd.daemon.factory.floor import Floor
from taktd.daemon.factory.plant import Plant
from taktd.daemon.factory.simulation import simulate
from taktd.daemon.planning.optimising import Result, Task, perform
from taktd.daemon.planning.planner import Planner
from taktd.daemon.shop.shop import Defaults, Shop
from taktd.policies.problem import NONE
from taktd.policies.warming import warm_solving
from taktd.schemas.policy import Policy, read_patch
from taktd.schemas.segments import Segment

from .targets import Figure, report

RIVALS = ["solve.engine=dispatch fix.method=hint", "fix.method=hint"]


class Shift(NamedTuple):
    """The totals of one shift."""

    weighted_tardiness: float
    reassignments: float
    solve_seconds: float
    candidates: float
    fixed: float


def run_shift(plant: Plant, seed: int, assignments: str, judge: Path | None) -> Shift:
    """Simulate one shift under the default policy with the assignments."""
    solves = []

    def solver(task: Task) -> Result:
        result, last = perform(task), task.problem.operations.last_machine
        moved = ((last != NONE) & (last != result.outcome.plan.machine)).sum()
        solves.append((moved, result.seconds, result.outcome.candidates, result.outcome.fixed))
        return result

    shop = Shop(plant.shop, Defaults(Policy().patched(read_patch(None, assignments.split()))))
    messages = list(simulate(Floor(plant, seed), Planner(shop, "event", solver)))
    events = [message for message in messages if not isinstance(message, Segment)]
    segments = [message for message in messages if isinstance(message, Segment)]
    verdict = check_stream(events, segments)
    if verdict.violations:
        raise SystemExit(f"seed {seed} under {assignments!r}: {verdict.violations[0]}")
    if judge is not None:
        with tempfile.TemporaryDirectory() as folder:
            paths = Path(folder, "events"), Path(folder, "segments")
            for path, lines in zip(paths, (events, segments), strict=True):
                path.write_bytes(b"\n".join(line.encode() for line in lines))
            subprocess.run([sys.executable, judge, "stream", *paths], check=True, capture_output=True)
    return Shift(verdict.terms["weighted_tardiness"], *np.sum(solves, axis=0))


def change(name: str, ours: list[float], theirs: list[float]) -> Figure:
    """By how much our total differs from theirs."""
    draws = np.random.default_rng(0).integers(len(ours), size=(5_000, len(ours)))
    low, high = np.percentile(np.array(ours)[draws].sum(1) / np.array(theirs)[draws].sum(1) - 1, [2.5, 97.5])
    return Figure(f"  {name} ({low:+.0%} to {high:+.0%})", 100 * (sum(ours) / sum(theirs) - 1), "%")


def measure(
    plant: Plant, seeds: range, policy: str, rivals: list[str], judge: Path | None
) -> Iterator[Figure]:
    """The policy's own figures, then how it differs from each rival."""
    ours = [run_shift(plant, seed, policy, judge) for seed in seeds]
    yield Figure(
        "share of the candidates fixed",
        100 * sum(one.fixed for one in ours) / sum(one.candidates for one in ours),
        "%",
    )
    yield Figure("solving per shift", sum(one.solve_seconds for one in ours) / len(ours), "s")
    yield Figure("weighted tardiness per shift", sum(one.weighted_tardiness for one in ours) / len(ours), "s")
    for rival in rivals:
        theirs = [run_shift(plant, seed, rival, judge) for seed in seeds]
        yield Figure(f"against {rival}", sum(one.weighted_tardiness for one in theirs) / len(ours), "s")
        for column, name in enumerate(Shift._fields[:3]):
            yield change(
                name.replace("_", " "), [one[column] for one in ours], [one[column] for one in theirs]
            )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shifts", type=int, default=8)
    parser.add_argument("--first-seed", type=int, default=2_000)
    parser.add_argument("--hours", type=float, default=4)
    parser.add_argument("--noise", type=float, default=0.15)
    parser.add_argument("--policy", default="", help="KEY=VALUE assignments, apart by spaces")
    parser.add_argument("--rivals", nargs="*", default=RIVALS)
    parser.add_argument("--judge", type=Path, help="a script, run as JUDGE stream EVENTS SEGMENTS")
    given = parser.parse_args()
    warm_solving()
    seeds = range(given.first_seed, given.first_seed + given.shifts)
    return report(
        measure(Plant(hours=given.hours, noise=given.noise), seeds, given.policy, given.rivals, given.judge)
    )


if __name__ == "__main__":
    sys.exit(main())
