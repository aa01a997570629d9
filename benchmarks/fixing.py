"""What learned fixing is worth to CP-SAT, on the variants of the L-RHO paper.

Instances are shorter and limits tighter than the paper's, which had 12 CPUs and 60 s a window. `first` and
`random` fix the share that `learned` fixed. A figure comes with its 95% interval over the instances.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from taktd.daemon.training.lrho_variants import VARIANTS
from taktd.policies.warmup import warm_solving

from .intervals import change, mean
from .rolled import Run, Setting, run
from .targets import Figure, report

TARGETED = ("makespan", "start-delay")
RIVALS = ("first", "random", "hint", "oracle")


def setting_of(variant: str) -> Setting:
    """The instances and windows for a variant."""
    if "makespan" in VARIANTS[variant].terms:
        return Setting(variant, operations=10, jobs=20, machines=10, size=80, step=20)
    return Setting(variant, operations=8, jobs=25, machines=25, size=52, step=12)


def _against(
    name: str, ours: Sequence[Run], theirs: Sequence[Run], *limits: float | None
) -> Iterator[Figure]:
    """The change in objective and in solve time, each with its limit if it has one."""
    for column, (figure, limit) in enumerate(
        zip(("objective", "solve time"), (*limits, None, None), strict=False)
    ):
        yield change(
            f"  {name}: {figure}", [one[column] for one in ours], [one[column] for one in theirs], limit
        )


def measure(
    variant: str, seeds: range, policy: str, rivals: Sequence[str], judge: Path | None
) -> Iterator[Figure]:
    """One variant's figures."""

    def runs(method: str, scored: bool = False) -> list[Run]:
        assignments = f"solve.engine=cpsat {policy} fix.method={method}"
        return [run(setting_of(variant), seed, assignments, judge, scored=scored) for seed in seeds]

    targeted, none, learned = variant in TARGETED, runs("none"), runs("learned", scored=True)
    yield mean(f"{variant}: objective of none", [one.objective for one in none])
    yield mean("  solve time of none", [one.seconds for one in none], "s")
    yield from _against("learned against none", learned, none, *((0, -40) if targeted else ()))
    fixed = sum(one.fixed for one in learned)
    share, precision = (
        fixed / sum(one.candidates for one in learned),
        sum(one.rightly_fixed for one in learned) / fixed,
    )
    yield Figure("  share of the candidates fixed", 100 * share, "%")
    yield Figure("  precision against the oracle", precision, at_least=0.85 if targeted else None)
    for rival in rivals:
        theirs = runs(f"{rival} fix.fraction={share}")
        if rival in ("first", "random"):
            yield from _against(f"learned against {rival}", learned, theirs, 0 if targeted else None)
        else:
            yield from _against(f"{rival} against none", theirs, none)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=TARGETED)
    parser.add_argument("--rivals", nargs="*", choices=RIVALS, default=RIVALS[:2])
    parser.add_argument("--instances", type=int, default=8)
    parser.add_argument("--first-seed", type=int, default=3_100)
    parser.add_argument("--policy", default="", help="KEY=VALUE assignments, apart by spaces")
    parser.add_argument("--judge", type=Path, help="a script, run as JUDGE plan INSTANCE PLAN --format fjsp")
    given = parser.parse_args()
    warm_solving()
    seeds = range(given.first_seed, given.first_seed + given.instances)
    policy = f"solve.budget=0.8 solve.patience=0.4 fix.threshold=0.5 {given.policy}"
    return report(
        one for name in given.variants for one in measure(name, seeds, policy, given.rivals, given.judge)
    )


if __name__ == "__main__":
    sys.exit(main())
