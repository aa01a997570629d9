"""The closed-loop factory, with breakdowns and noise: taktd against a tuned rule, CP-SAT and other policies.

Every stream is verified. Figures come with their 95% interval over the shifts.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from taktd.daemon.simulator.plant import Plant
from taktd.policies.engines.engine import Engine
from taktd.policies.warmup import warm_solving

from . import rules
from .cores import in_processes
from .intervals import change, mean
from .shifts import Shift, run_shift
from .targets import Figure, report

PARTS = ("rule", "cpsat", "rivals")
RIVALS = ["preset=fast", "preset=quality", "preset=stable", "noise.caution=0", "fix.method=none"]
FIRST_TUNING_SEED = 1_000


@dataclass(frozen=True)
class Trial:
    """The shifts on which policies are compared."""

    plant: Plant
    seeds: range
    judge: Path | None
    one_core: bool = False

    def run(self, policy: str, count: int | None = None, engine: Engine | None = None) -> list[Shift]:
        """The first `count` shifts, or all."""
        runs = [
            partial(run_shift, self.plant, seed, policy, self.judge, engine) for seed in self.seeds[:count]
        ]
        return in_processes(runs, warm_solving) if self.one_core else [run() for run in runs]


def _column(shifts: list[Shift], name: str) -> list[float]:
    return [getattr(shift, name) for shift in shifts]


def described(name: str, shifts: list[Shift]) -> Iterator[Figure]:
    """Tardiness, churn and reaction under one policy."""
    yield Figure(f"{name}: shifts", len(shifts))
    yield mean("  weighted tardiness per shift", _column(shifts, "weighted_tardiness"), "s")
    yield mean("  reassignments per shift", _column(shifts, "reassignments"))
    yield mean("  revocations per shift", _column(shifts, "revocations"))
    reactions = 1_000 * np.concatenate(_column(shifts, "reactions"))
    yield Figure("  event to optimised segment, median", np.median(reactions), "ms")
    yield Figure("  event to optimised segment, p99", np.percentile(reactions, 99), "ms")


def compared(name: str, ours: list[Shift], theirs: list[Shift], at_most: float | None = None) -> Figure:
    """How our tardiness differs from theirs, on the shifts that both ran."""
    count = min(len(ours), len(theirs))
    columns = (_column(shifts[:count], "weighted_tardiness") for shifts in (ours, theirs))
    return change(name, *columns, at_most)


def against_rule(trial: Trial, ours: list[Shift], tuning_shifts: int) -> Iterator[Figure]:
    """The rule is tuned on other seeds. It commits as far ahead as we do, and then at the last moment."""
    rule = rules.tuned_rule(trial.plant, range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + tuning_shifts))
    theirs = trial.run(rules.POLICY, engine=rule)
    yield from described(f"the best of {len(rules.RULES)} rules, {rule}", theirs)
    yield compared("taktd against the rule", ours, theirs, at_most=-30)
    unfrozen = trial.run(f"{rules.POLICY} retain.freeze=0", engine=rule)
    yield compared("taktd against the rule with no freeze", ours, unfrozen)


def against_cpsat(trial: Trial, policy: str, budget: float, count: int) -> Iterator[Figure]:
    """CP-SAT uses all of its budget at most events, so this takes a small one, and short shifts."""
    ours = trial.run(f"{policy} solve.budget={budget}", count)
    yield from described(f"taktd at {budget:g} s", ours)
    theirs = trial.run(f"solve.engine=cpsat fix.method=hint solve.budget={10 * budget}", count)
    yield from described(f"CP-SAT rolling horizon at {10 * budget:g} s", theirs)
    yield compared("taktd against CP-SAT", ours, theirs, at_most=0)


def against_rivals(trial: Trial, policy: str, rivals: list[str]) -> Iterator[Figure]:
    """How other policies differ from ours. That takes many shifts, so each has one core."""
    ours = trial.run(policy)
    yield from described("taktd on one core", ours)
    for rival in rivals:
        theirs = trial.run(f"{policy} {rival}")
        yield from described(rival, theirs)
        for name in ("weighted_tardiness", "reassignments", "solve_seconds"):
            words = f"  {name.replace('_', ' ')} against taktd"
            yield change(words, _column(theirs, name), _column(ours, name))


def measure(given: argparse.Namespace) -> Iterator[Figure]:
    """The figures of the parts that were asked for."""
    plant = Plant(hours=given.hours, load=given.load, noise=given.noise)
    trial = Trial(plant, range(given.first_seed, given.first_seed + given.shifts), given.judge)
    if "rule" in given.parts:
        ours = trial.run(given.policy)
        yield from described("taktd", ours)
        yield from against_rule(trial, ours, given.tuning_shifts)
    if "cpsat" in given.parts:
        short = replace(trial, plant=replace(plant, hours=given.cpsat_hours))
        yield from against_cpsat(short, given.policy, given.budget, given.cpsat_shifts)
    if "rivals" in given.parts:
        seeds = range(given.first_seed, given.first_seed + given.rival_shifts)
        yield from against_rivals(replace(trial, seeds=seeds, one_core=True), given.policy, given.rivals)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--shifts", type=int, default=16)
    parser.add_argument("--tuning-shifts", type=int, default=6)
    parser.add_argument("--cpsat-shifts", type=int, default=9)
    parser.add_argument("--cpsat-hours", type=float, default=2)
    parser.add_argument("--rival-shifts", type=int, default=24)
    parser.add_argument("--first-seed", type=int, default=2_000)
    parser.add_argument("--hours", type=float, default=4)
    parser.add_argument("--load", type=float, default=0.87)
    parser.add_argument("--noise", type=float, default=0.15)
    parser.add_argument("--budget", type=float, default=0.02, help="ours, where CP-SAT gets ten times it")
    parser.add_argument("--policy", default="", help="KEY=VALUE assignments, apart by spaces")
    parser.add_argument("--rivals", nargs="*", default=RIVALS, help="such assignments, each over --policy")
    parser.add_argument("--judge", type=Path, help="a script, run as JUDGE stream EVENTS SEGMENTS")
    given = parser.parse_args()
    warm_solving()
    return report(measure(given))


if __name__ == "__main__":
    sys.exit(main())
