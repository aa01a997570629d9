"""Makespan on long flexible job shops, drawn as in the L-RHO paper, beside plain CP-SAT rolling horizon.

A figure is the mean ratio to the load bound: all shortest durations, shared evenly by the machines.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from taktd.daemon.training.lrho_instances import fjsp_text, makespan_instance
from taktd.policies.problem import shortest_durations

from .curve import draw
from .intervals import mean
from .solving import planned_of, solved
from .targets import Figure, report

JOBS, MACHINES, FIRST_SEED, TARGET = 20, 10, 3_000, 1.08
PEER = "CP-SAT rolling horizon"
POLICIES = {
    "taktd": "",
    PEER: "solve.engine=cpsat fix.method=none select.method=earliest select.size=80 "
    "retain.method=count retain.count=30",
}
CURVE_SHARES = (0.03, 0.1, 0.3, 1)
"""The time limits of the plot, as shares of the first size's."""


class Size(NamedTuple):
    """Operations, the time limit, and how many instances taktd and its peer get."""

    operations: int
    seconds: float
    ours: int
    theirs: int


SIZES = (Size(600, 10, 6, 2), Size(2_000, 30, 3, 2))


@cache
def ratio(operations: int, seed: int, solver: str, seconds: float, judge: Path | None) -> float:
    """One instance's makespan over its load bound."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "instance.txt")
        path.write_text(fjsp_text(makespan_instance(seed, operations // JOBS, JOBS, MACHINES)))
        bound = shortest_durations(planned_of(path, "fjsp", "makespan").problem).sum() / MACHINES
        return solved(path, "fjsp", "makespan", seconds, judge, assignments=POLICIES[solver]) / bound


def ratios(size: Size, solver: str, count: int, seconds: float, judge: Path | None) -> list[float]:
    """Those of the first `count` instances of a size."""
    return [ratio(size.operations, FIRST_SEED + number, solver, seconds, judge) for number in range(count)]


def measure(size: Size, judge: Path | None) -> Iterator[Figure]:
    """One size's figures."""
    for solver, count, target in (("taktd", size.ours, TARGET), (PEER, size.theirs, None)):
        name = f"{count} x {size.operations:,} in {size.seconds:g} s: {solver}"
        yield mean(name, ratios(size, solver, count, size.seconds, judge), at_most=target)


def plot(path: Path, size: Size, judge: Path | None) -> None:
    """Draw quality against time, on the instances that both solvers get."""
    limits = [share * size.seconds for share in CURVE_SHARES]
    lines = {solver: [ratios(size, solver, size.theirs, one, judge) for one in limits] for solver in POLICIES}
    draw(path, f"Flexible job shops of {size.operations:,} operations", limits, lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, help="of each size, for taktd and its peer alike")
    parser.add_argument("--time-factor", type=float, default=1, help="scales every time limit")
    parser.add_argument("--plot", type=Path, help="also draw quality against time, as this SVG")
    parser.add_argument(
        "--judge", type=Path, help="a script, run as JUDGE plan INSTANCE PLAN --format FORMAT"
    )
    given = parser.parse_args()
    sizes = [
        Size(operations, seconds * given.time_factor, given.instances or ours, given.instances or theirs)
        for operations, seconds, ours, theirs in SIZES
    ]
    status = report(figure for size in sizes for figure in measure(size, given.judge))
    if given.plot:
        plot(given.plot, sizes[0], given.judge)
    return status


if __name__ == "__main__":
    sys.exit(main())
