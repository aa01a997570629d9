"""One machine: the paper's 17 cases against the time-indexed bound, and wt100 against the best known."""

import argparse
import csv
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from math import isclose
from multiprocessing import Queue
from pathlib import Path
from statistics import fmean

import numpy as np

from taktd.daemon.check.plan import check_plan
from taktd.daemon.offline.solve import load_instance, solve_instance
from taktd.daemon.planning.planned_problem import PlannedProblem
from taktd.daemon.shop.shop import Defaults
from taktd.policies.engines.single_machine.benchmark_cases import CASES, drawn
from taktd.policies.engines.single_machine.jobs import JobTable, blank_job_table, job_table_of, plan_of
from taktd.policies.engines.single_machine.neural import Neural, decoded_orders
from taktd.policies.engines.single_machine.sequencer import SEQUENCER
from taktd.policies.learning.sequencer.fine_tuning import tuned
from taktd.policies.models import load
from taktd.policies.objectives import cost
from taktd.policies.runtime.budget import Budget
from taktd.policies.stages import Stages
from taktd.policies.warmup import warm_solving
from taktd.schemas.instances.instance import Instance
from taktd.schemas.instances.reading import read_instance
from taktd.schemas.plans import PlanFile, PlannedOperation
from taktd.schemas.policy import AS_STATED, Policy, only

from .targets import Figure, report

TERMS = ("weighted_tardiness", "weighted_completion")
POLICY = (
    Policy()
    .patched(only(TERMS[0]))
    .patched(AS_STATED | {"objective": dict.fromkeys(TERMS, 1), "neural": {"tune": True}})
)
STAGES = {"greedy": "greedy", "sampled": "sampled", "mean": "by mean window", "tuned": "fine-tuned"}
_UNSEEN = 2_025_000
"""Training draws from small seeds, and never draws lines of this size."""


def loaded(line: JobTable) -> tuple[Instance, PlannedProblem]:
    """The line as the product reads it from an order book."""
    columns = {
        "job": range(len(line)),
        "operation": [0] * len(line),
        "machine": ["M"] * len(line),
        "duration": line["duration"],
        "release": line["ready"],
        "due": np.where(line["late_price"] > 0, line["due"], 0),
        "tardiness_weight": line["late_price"],
        "completion_weight": line["slope"] + line["done_price"],
        "exponent": line["exponent"],
    }
    with tempfile.TemporaryDirectory() as folder:
        book = Path(folder, "orders.csv")
        with book.open("w", newline="") as file:
            csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
        instance = read_instance(book, "csv")
    return instance, load_instance(instance, Defaults(POLICY))[0]


def checked(instance: Instance, plan: PlanFile) -> float:
    """The objective as the checker computes it."""
    verdict = check_plan(instance, plan)
    value = sum(verdict.terms[term] for term in TERMS)
    if verdict.violations or not isclose(value, plan.objective) or value < plan.lower_bound * (1 - 1e-9):
        raise SystemExit(f"objective {plan.objective} and bound {plan.lower_bound}, but {verdict}")
    return value


def plan_file(planned: PlannedProblem, order: np.ndarray, bound: float) -> PlanFile:
    """An order as it stands, which `solve` might replace by a better one from dispatching."""
    plan = plan_of(planned.problem, order)
    operations = [
        PlannedOperation(job=str(job), operation="0", machine="M", start=start, end=end)
        for job, (start, end) in enumerate(zip(plan.start.tolist(), plan.end.tolist(), strict=True))
    ]
    return PlanFile(
        objective=cost(planned.problem, plan), status="feasible", lower_bound=bound, operations=operations
    )


def case_gaps(given: argparse.Namespace, number: int) -> dict[str, float]:
    """How far `auto` and each stage of `neural` lie above the bound that `solve` reports, in percent."""
    instance, planned = loaded(
        drawn(CASES[number - 1], given.jobs, np.random.default_rng([given.seed, number]))
    )
    plan = solve_instance(planned, Stages.of(POLICY), given.seconds or 10)
    values, budget = {"auto": checked(instance, plan)}, Budget.of(given.seconds or 10)
    for stage, order in decoded_orders(
        load(SEQUENCER, None, None), POLICY.neural.samples, tuned, job_table_of(planned.problem), budget
    ).items():
        values[stage] = checked(instance, plan_file(planned, order, plan.lower_bound))
    gaps = {name: 100 * (value / plan.lower_bound - 1) for name, value in values.items()}
    print(f"  case {number}:", *(f"{name} {gap:.2f}" for name, gap in gaps.items()), file=sys.stderr)
    return gaps


def wt_gap(given: argparse.Namespace, number: int) -> float:
    """How far `auto` lies above the best known, in percent; where that is 0, in percent of 1."""
    numbers = np.array((given.wt / "wt100.txt").read_text().split(), float).reshape(-1, 3, 100)
    best, line = float((given.wt / "wtbest100b.txt").read_text().split()[number - 1]), blank_job_table(100)
    line["duration"], line["late_price"], line["due"] = numbers[number - 1]
    instance, planned = loaded(line)
    plan = solve_instance(planned, Stages.of(POLICY), given.seconds or 2)
    if plan.lower_bound > best:
        raise SystemExit(f"wt100 {number}: the bound {plan.lower_bound} is above the best known, {best:g}")
    if (value := checked(instance, plan)) != best:
        print(f"  wt100 {number}: {value:g}, best known {best:g}", file=sys.stderr)
    return 100 * (value - best) / max(best, 1)


def _settle_on(cores: "Queue[int]") -> None:
    os.sched_setaffinity(0, {cores.get()})
    warm_solving()
    Neural(POLICY.neural, load(SEQUENCER, None, None), tuned).warm(
        loaded(drawn(CASES[0], 2, np.random.default_rng(0)))[1].problem
    )


def measure(given: argparse.Namespace, run: Callable[..., Iterable]) -> Iterator[Figure]:
    """The figures. `run` maps a function over instance numbers."""
    rows = list(run(partial(case_gaps, given), range(1, len(CASES) + 1, given.every)))
    for stage, name in STAGES.items():
        gap, target = fmean(row[stage] for row in rows), 2 if stage == "tuned" else None
        yield Figure(f"{given.jobs} jobs: neural, {name}, over the bound", gap, "%", target)
    yield Figure(f"{given.jobs} jobs: auto, over the bound", fmean(row["auto"] for row in rows), "%", 0.8)
    if given.wt:
        gaps = list(run(partial(wt_gap, given), range(1, 126, given.every)))
        yield Figure("wt100: auto, over the best known", fmean(gaps), "%", 0.05)
        yield Figure(f"wt100: at the best known, of {len(gaps)}", sum(gap <= 0 for gap in gaps))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wt", type=Path, nargs="?", help="the folder of wt100.txt and wtbest100b.txt")
    parser.add_argument("--jobs", type=int, default=500)
    parser.add_argument("--seconds", type=float, help="by default 10, and 2 for wt100")
    parser.add_argument("--every", type=int, default=1, help="take only every so many instances")
    parser.add_argument("--seed", type=int, default=_UNSEEN)
    given, cores = parser.parse_args(), Queue()
    for core in os.sched_getaffinity(0):
        cores.put(core)
    with ProcessPoolExecutor(len(os.sched_getaffinity(0)), initializer=_settle_on, initargs=(cores,)) as pool:
        return report(measure(given, pool.map))


if __name__ == "__main__":
    sys.exit(main())
