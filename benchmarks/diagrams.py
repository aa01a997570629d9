"""Heuristics and Balas's refinement on the eighteen 10 x 10 job shops, beside the published figures."""

import sys
from collections.abc import Iterator
from itertools import chain
from statistics import fmean
from typing import NamedTuple

from taktd.policies.bounds import lower_bound
from taktd.policies.engines.reference.decision_diagram import relaxed_bound
from taktd.policies.engines.reference.refinement import refine
from taktd.policies.objectives import cost
from taktd.policies.problem import Plan
from taktd.policies.runtime.budget import Budget

from .engines import Case, engine_of, parser_of
from .targets import Figure, report

NAMES = ["ft10", "abz5", "abz6", *(f"la{n}" for n in range(16, 21)), *(f"orb{n:02}" for n in range(1, 11))]


class Row(NamedTuple):
    """A heuristic, and the paper's mean overage before and after refinement."""

    settings: str
    paper: tuple[float, float]
    seconds: float = 10
    target: float | None = None


ROWS = {
    "dd, width 400": Row("engine=dd width=400", (11.6, 9.7), target=9.7),
    "dd, width 200": Row("engine=dd width=200", (14.4, 11.9)),
    "bottleneck": Row("engine=bottleneck", (22.8, 21.9)),
    "MWR": Row("engine=dispatch rule=mwr", (31.4, 19.8)),
    "MOR": Row("engine=dispatch rule=mor", (29.9, 23.6)),
    "SPT": Row("engine=dispatch rule=spt", (80.8, 39.7)),
    "mip in 0.5 s from refined MOR": Row("engine=mip", (25.8, 12.5), seconds=0.5),
}
"""The paper's row for `mip` is Gurobi, stopped at a gap of 40%."""


def _plan(case: Case, settings: str, start: Plan, seconds: float) -> Plan:
    problem = case.planned.problem
    return engine_of(problem, settings).solve(problem, start, Budget.of(seconds)).plan


def _overages(case: Case, row: Row) -> tuple[float, float]:
    """Before and after refinement. The start is the paper's warm start, which only `mip` builds on."""
    start = _plan(case, "engine=dispatch rule=mor refine=true", case.planned.plan, 10)
    plain = _plan(case, row.settings, start, row.seconds)
    if "engine=dd" in row.settings:
        refined = _plan(case, f"{row.settings} refine=true", start, row.seconds)
    else:
        refined = refine(case.planned.problem, plain, Budget.of(row.seconds))
    return case.overage(case.makespan(plain)), case.overage(case.makespan(refined))


def measure(cases: list[Case], name: str) -> Iterator[Figure]:
    """One row's figures."""
    row = ROWS[name]
    plain, refined = map(fmean, zip(*(_overages(case, row) for case in cases), strict=True))
    yield Figure(f"{name} (paper: {row.paper[0]}%)", plain, "%")
    yield Figure(f"{name}, refined (paper: {row.paper[1]}%)", refined, "%", row.target)


def measure_bounds(cases: list[Case]) -> Iterator[Figure]:
    """How far two bounds are below the optimum."""
    jackson, relaxed = [], []
    for case in cases:
        problem, known = case.planned.problem, round(cost(case.planned.problem, case.planned.plan))
        jackson.append(-case.overage(lower_bound(problem)))
        relaxed.append(-case.overage(relaxed_bound(problem, known, 400, 256, Budget.of(10))))
    yield Figure("Jackson's bound, below the optimum", fmean(jackson), "%")
    yield Figure("relaxed diagram of width 400, below the optimum", fmean(relaxed), "%")
    yield Figure("bounds above the optimum", sum(one < 0 for one in jackson + relaxed), at_most=0)


def main() -> int:
    parser = parser_of(__doc__)
    parser.add_argument("--instances", nargs="+", default=NAMES)
    given = parser.parse_args()
    cases = [Case(given.folder, "jsp", name, given.judge) for name in given.instances]
    return report(chain(*(measure(cases, name) for name in ROWS), measure_bounds(cases)))


if __name__ == "__main__":
    sys.exit(main())
