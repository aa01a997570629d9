"""What `dp` proves, the states that propagation saves, and how near `dp-lns` comes."""

import sys
import time
from collections.abc import Iterator
from functools import partial
from statistics import fmean

from taktd.policies.engines.dispatch import best_dispatch
from taktd.policies.engines.reference.dp.engine import DynamicProgramme
from taktd.policies.engines.reference.dp.expansion import DICHOTOMY, JACKSON, PROPAGATION
from taktd.policies.runtime.budget import Budget

from .cores import side_by_side
from .engines import Case, parser_of
from .solving import solved
from .targets import Figure, report

PROVABLE = {
    "ft06, la01-05": ("jsp", ["ft06", *(f"la{n:02}" for n in range(1, 6))]),
    "la06-15": ("jsp", [f"la{n:02}" for n in range(6, 16)]),
    "open 4 x 4": ("osp", [f"ta4x4_{n}os" for n in range(1, 11)]),
    "open 5 x 5": ("osp", [f"ta5x5_{n}os" for n in range(1, 11)]),
}
COUNTED = ("ft06, la01-05", "open 4 x 4")
"""The families that are small enough to prove without propagation."""
STRENGTHS = {"Jackson's bound": JACKSON, "propagation": PROPAGATION, "the dichotomic bound": DICHOTOMY}
LARGER = [f"la{n}" for n in range(16, 26)]


def _search(case: Case, strength: int, seconds: float) -> tuple[bool, float, int]:
    """Whether the search proved its plan optimal, its seconds, and the states that it expanded."""
    problem, engine = case.planned.problem, DynamicProgramme(strength=strength)
    engine.warm(problem)
    start, began = best_dispatch(problem, Budget.of(seconds)), time.monotonic()
    solution, states = engine.counted(problem, start, Budget.of(seconds, thorough=True))
    took, makespan = time.monotonic() - began, case.makespan(solution.plan)
    print(f"  {case.name}: {makespan:g}, bound {solution.bound:g}, {states} states", file=sys.stderr)
    if solution.bound > (case.best_known or makespan):
        raise SystemExit(f"{case.name}: the bound is above a known makespan")
    return solution.bound == makespan, took, states


def proofs(family: str, cases: list[Case], seconds: float) -> Iterator[Figure]:
    """Whether `dp` proves each case, and how long the longest takes."""
    proven, took, _ = zip(*(_search(case, DICHOTOMY, seconds) for case in cases), strict=True)
    yield Figure(f"{family}: proven", sum(proven), at_least=len(cases))
    yield Figure(f"{family}: the longest proof", max(took), "s", at_most=seconds)


def savings(family: str, cases: list[Case], seconds: float) -> Iterator[Figure]:
    """The states expanded under each strength. Without a proof, that is only how many there were time for."""
    for name, strength in STRENGTHS.items():
        proven, _, states = zip(*(_search(case, strength, seconds) for case in cases), strict=True)
        yield Figure(f"{family}: states with {name}", sum(states), "" if all(proven) else "or more")


def neighbourhoods(cases: list[Case], seconds: float) -> Iterator[Figure]:
    """`taktd solve` with `dp-lns`, on a core of its own for each case."""

    def overage(case: Case, core: int) -> float:
        makespan = solved(
            case.path, case.form, "makespan", seconds, case.judge, "solve.engine=dp-lns", core=core
        )
        print(f"  {case.name}: {makespan:g}, best known {case.best_known}", file=sys.stderr)
        return case.overage(makespan)

    overages = side_by_side(partial(overage, case) for case in cases)
    yield Figure("dp-lns: mean gap to the optimum", fmean(overages), "%", at_most=2)
    yield Figure("dp-lns: largest gap to the optimum", max(overages), "%", at_most=2)


def main() -> int:
    parser, parts = parser_of(__doc__), ["proofs", "savings", "neighbourhoods"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--seconds", type=float, default=60)
    given = parser.parse_args()

    def cases(form: str, names: list[str]) -> list[Case]:
        return [Case(given.folder, form, name, given.judge) for name in names]

    figures = {
        "proofs": [proofs(name, cases(*family), given.seconds) for name, family in PROVABLE.items()],
        "savings": [savings(name, cases(*PROVABLE[name]), given.seconds) for name in COUNTED],
        "neighbourhoods": [neighbourhoods(cases("jsp", LARGER), given.seconds)],
    }
    return report(figure for part in given.parts for group in figures[part] for figure in group)


if __name__ == "__main__":
    sys.exit(main())
