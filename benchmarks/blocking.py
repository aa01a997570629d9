"""Makespan in blocking shops: public instances, a long backlog, and what selection is worth.

The folder holds jsp/. Published figures are those of the select-and-schedule paper, without swaps.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np

from taktd.policies.engines.blocking_beam.beam import beam_search
from taktd.policies.repair import repair
from taktd.policies.runtime.budget import Budget
from taktd.policies.warmup import warm_blocking

from .cores import side_by_side
from .solving import planned_of, solved
from .targets import Figure, report

OPTIMA = {"blocking": [881, 900, 808, 859, 732], "blocking-swap": [793, 793, 715, 743, 664]}
PUBLISHED_AT_60_S = {("la", 31, 35): (3_298.0, 2_927.3), ("ta", 51, 60): (5_807.2, 5_650.2)}
"""The mean of the paper's own method, and of the tabu search that it compares with."""
SELECTION_SHOPS = {"search": (50, 10, 2.0), "cpsat": (30, 6, 4.0)}
"""By engine: jobs, machines and seconds."""

Solve = Callable[..., float]


def _generated(folder: Path, jobs: int, machines: int, seed: int) -> Path:
    """An instance by Taillard's recipe: every job visits every machine, for 1 to 99."""
    random, path = np.random.default_rng(seed), folder / f"{jobs}x{machines}-{seed}.txt"
    routes = (
        np.stack((random.permutation(machines), random.integers(1, 100, machines)), 1) for _ in range(jobs)
    )
    path.write_text(
        "\n".join([f"{jobs} {machines}", *(" ".join(map(str, route.ravel())) for route in routes)])
    )
    return path


def _mean(name: str, makespans: list[float], at_most: float) -> Figure:
    print(f"  {name}: {makespans}", file=sys.stderr)
    return Figure(f"{name}: mean makespan", fmean(makespans), at_most=at_most)


def large(solve: Solve, folder: Path, _: Path) -> Iterator[Figure]:
    paths = [folder / f"ta{number}.txt" for number in range(71, 81)]
    yield _mean("ta71 to ta80 in 5 s", [solve(path, seconds=5) for path in paths], 12_400)
    makespans = side_by_side([partial(solve, path, seconds=60) for path in paths])
    yield _mean("ta71 to ta80 in 60 s on one core", makespans, 11_400)


def small(solve: Solve, folder: Path, _: Path) -> Iterator[Figure]:
    for buffers, optima in OPTIMA.items():
        found = [solve(folder / f"la0{number}.txt", seconds=5, buffers=buffers) for number in range(1, 6)]
        missed = sum(ours != optimum for ours, optimum in zip(found, optima, strict=True))
        yield Figure(f"la01 to la05, {buffers}, in 5 s: optima missed", missed, at_most=0)


def middle(solve: Solve, folder: Path, _: Path, seconds: float = 60) -> Iterator[Figure]:
    runs = {
        family: [
            partial(solve, folder / f"{family[0]}{number}.txt", seconds=seconds)
            for number in range(family[1], family[2] + 1)
        ]
        for family in PUBLISHED_AT_60_S
    }
    makespans = iter(side_by_side([run for own in runs.values() for run in own]))
    for (name, first, last), own in runs.items():
        title = f"{name}{first} to {name}{last} in {seconds:g} s on one core"
        yield _mean(title, [next(makespans) for _ in own], min(PUBLISHED_AT_60_S[name, first, last]))


def _beam_seconds(path: Path) -> float:
    """The time of a beam of one width: the same effort for each job."""
    problem = planned_of(path, "jsp", "makespan", "blocking").problem
    known, began = beam_search(problem, repair(problem), 1, Budget.of(3_600)), time.monotonic()
    beam_search(problem, known, 50, Budget.of(3_600))
    return time.monotonic() - began


def backlog(solve: Solve, _: Path, scratch: Path) -> Iterator[Figure]:
    path = _generated(scratch, 1_000, 20, 900)
    yield Figure("1,000 x 20 in 300 s: makespan", solve(path, seconds=300), at_most=115_000)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6
    yield Figure("  peak memory of any command so far", peak, "MB", at_most=1_000)
    warm_blocking()
    short, long = (_beam_seconds(_generated(scratch, jobs, 20, 901)) / jobs for jobs in (500, 2_000))
    yield Figure("  time per job at 2,000 jobs, over that at 500", long / short, at_most=1.25)


def _difference(name: str, ours: list[float], theirs: list[float], at_most: float | None) -> Iterator[Figure]:
    """The mean change in makespan, and the upper end of its 95% interval by the bootstrap."""
    changes = 100 * (np.array(ours) / theirs - 1)
    low, high = np.percentile(
        np.random.default_rng(0).choice(changes, (5_000, len(ours))).mean(1), [2.5, 97.5]
    )
    yield Figure(f"  {name} ({low:+.1f}% to {high:+.1f}%)", float(changes.mean()), "%")
    if at_most is not None:
        yield Figure("    the interval's upper end", float(high), "%", at_most=at_most)


def selection(solve: Solve, _: Path, scratch: Path) -> Iterator[Figure]:
    for engine, (jobs, machines, seconds) in SELECTION_SHOPS.items():
        paths = [_generated(scratch, jobs, machines, seed) for seed in range(7_000, 7_010)]
        makespans = {}
        for method in ("random", "learned", "greedy", *(["auto"] if engine == "search" else [])):
            policy = f"solve.engine={engine} select.method={method}"
            makespans[method] = side_by_side(
                [partial(solve, path, seconds=seconds, assignments=policy) for path in paths]
            )
        baseline = makespans.pop("random")
        yield Figure(f"{engine}, {jobs} x {machines} in {seconds:g} s on one core: random", fmean(baseline))
        for method, own in makespans.items():
            yield from _difference(
                f"{method} against random", own, baseline, 0 if method == "learned" else None
            )
        yield from _difference("learned against greedy", makespans["learned"], makespans["greedy"], None)


PARTS = {part.__name__: part for part in (backlog, small, large, middle, selection)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument(
        "--judge", type=Path, help="a script, run as JUDGE plan INSTANCE PLAN --format --buffers"
    )
    parser.add_argument("--middle-seconds", type=float, default=60)
    given = parser.parse_args()
    parts = PARTS | {"middle": partial(middle, seconds=given.middle_seconds)}
    solve = partial(solved, form="jsp", term="makespan", judge=given.judge, buffers="blocking")
    with tempfile.TemporaryDirectory() as scratch:
        return report(
            one for part in given.parts for one in parts[part](solve, given.folder / "jsp", Path(scratch))
        )


if __name__ == "__main__":
    sys.exit(main())
