"""Makespan on public instances, beside PyJobShop and the best known values.

The folder holds jsp/, fjsp/, fajsp/, osp/ and best_known.csv (columns `file` and `best_makespan`).
"""

import argparse
import csv
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from taktd.policies.problem import Problem

from .cores import side_by_side
from .intervals import mean
from .peer import pyjobshop
from .solving import planned_of, solved
from .targets import Figure, report


class Family(NamedTuple):
    """Instances, the mean gap allowed, and whether to match the peer on `each`, on the `mean` or not."""

    form: str
    names: list[str]
    gap: float | None
    peer: str | None
    seconds: float = 10


FAMILIES = {
    "mk": Family("fjsp", [f"mk{number:02}" for number in range(1, 16)], 2, "each"),
    "ta": Family("jsp", [f"ta{number}" for number in range(41, 51)], 4, "each"),
    "dpp": Family("fjsp", [f"dpp{number:02}a" for number in range(1, 19)], 1, None, 30),
    "bel": Family("jsp", [f"bel{number:02}" for number in range(10)], 1, "each"),
    "dafjs": Family("fajsp", [f"DAFJS{number:02}" for number in range(1, 31)], None, "mean"),
    "open": Family("osp", [f"ta10x10_{number}os" for number in range(1, 11)], 2, None),
}


def load_bound(problem: Problem) -> float:
    """The work of the busiest machine or of the longest job, in a shop without alternatives."""
    sums = (
        np.bincount(by, problem.options.duration) for by in (problem.options.machine, problem.operations.job)
    )
    return float(max(work.max() for work in sums))


def measure(name: str, given: argparse.Namespace) -> Iterator[Figure]:
    """One family's figures. Each instance's own go to standard error."""
    family, gaps, ratios = FAMILIES[name], [], []
    folder, seconds = given.folder, given.seconds or family.seconds
    with (folder / "best_known.csv").open() as file:
        best_known = {row["file"]: float(row["best_makespan"]) for row in csv.DictReader(file)}
    paths = [folder / family.form / f"{instance}.txt" for instance in family.names]
    solve = partial(solved, form=family.form, term="makespan", seconds=seconds, judge=given.judge)
    results = side_by_side(partial(solve, path) for path in paths) if given.one_core else map(solve, paths)
    for path, ours in zip(paths, results, strict=True):
        problem = planned_of(path, family.form, "makespan").problem
        best = load_bound(problem) if family.form == "osp" else best_known.get(f"{family.form}/{path.name}")
        theirs = pyjobshop(problem, seconds) if family.peer else None
        print(f"  {path.stem}: taktd {ours:g}, PyJobShop {theirs}, reference {best}", file=sys.stderr)
        gaps += [100 * (ours / best - 1)] if best else []
        ratios += [ours / theirs] if theirs else []
    if gaps:
        yield mean(f"{name}: mean gap to the reference", gaps, "%", at_most=family.gap)
    if ratios:
        finite = [ratio for ratio in ratios if ratio]
        allowed = 0 if family.peer == "mean" else None
        yield Figure(
            f"{name}: mean gap to PyJobShop, where it has a plan", 100 * (fmean(finite) - 1), "%", allowed
        )
        allowed = 0 if family.peer == "each" else None
        yield Figure(
            f"{name}: instances on which PyJobShop is better", sum(one > 1 for one in ratios), "", allowed
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--seconds", type=float, help="by default 10, and 30 for dpp")
    parser.add_argument("--one-core", action="store_true", help="give taktd one core, and use all at once")
    parser.add_argument(
        "--judge", type=Path, help="a script, run as JUDGE plan INSTANCE PLAN --format FORMAT"
    )
    given = parser.parse_args()
    return report(one for name in given.families for one in measure(name, given))


if __name__ == "__main__":
    sys.exit(main())
