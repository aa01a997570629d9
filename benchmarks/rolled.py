"""One instance of an L-RHO variant through the paper's rolling horizon, verified and measured."""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from taktd.daemon.check.plan import check_plan
from taktd.daemon.training.lrho_instances import fjsp_text
from taktd.daemon.training.lrho_variants import VARIANTS, LrhoBacklog
from taktd.policies.fix.fixer import fixable
from taktd.policies.fix.oracle import Oracle
from taktd.policies.horizon import optimise
from taktd.policies.objectives import cost
from taktd.policies.problem import NONE, Mask, Plan, Problem
from taktd.policies.runtime.budget import Budget
from taktd.policies.stages import Stages
from taktd.policies.validation import validate
from taktd.schemas.instances.instance import Instance
from taktd.schemas.plans import PlanFile
from taktd.schemas.policy import Policy, read_patch

from .solving import plan_file


class Setting(NamedTuple):
    """A variant, the shape of its instances, and the window with its step."""

    variant: str
    operations: int
    jobs: int
    machines: int
    size: int
    step: int


class Run(NamedTuple):
    """Totals over the windows. The seconds include the fixer's, unless that is the oracle."""

    objective: float
    seconds: float
    reassignments: float
    candidates: float
    fixed: float
    rightly_fixed: float
    """Those that the oracle would have fixed too, where it was asked."""


class _Decided(NamedTuple):
    fixed: Mask

    def fix(self, problem: Problem, plan: Plan, candidates: Mask, random: np.random.Generator) -> Mask:
        return self.fixed


def run(setting: Setting, seed: int, assignments: str, judge: Path | None, *, scored: bool = False) -> Run:
    """Roll under the default policy with the assignments. If `scored`, the oracle reviews every fix."""
    variant, shape = VARIANTS[setting.variant], (setting.operations, setting.jobs, setting.machines)
    planned, policy = variant.planned(seed, *shape), Policy().patched(read_patch(None, assignments.split()))
    stages, random, rows = Stages.of(policy), np.random.default_rng(seed), []
    is_oracle = policy.fix.method == "oracle"
    fixer = Oracle() if is_oracle else stages.fixer

    def solve(window: Problem, start: Plan) -> Plan:
        began, candidates = time.monotonic(), fixable(window, start)
        fixed = fixer.fix(window, start, candidates, random) if candidates.any() else candidates
        began = time.monotonic() if is_oracle else began
        budget = Budget.of(policy.solve.budget, seed)
        plan = optimise(window, start, replace(stages, fixer=_Decided(fixed)), budget, window.size).plan
        seconds, last = time.monotonic() - began, window.operations.last_machine
        stays = Oracle().fix(window, start, candidates, random) if scored and fixed.any() else False
        moved = (last != NONE) & (last != plan.machine)
        rows.append((seconds, moved.sum(), candidates.sum(), fixed.sum(), (fixed & stays).sum()))
        return plan

    rolling = LrhoBacklog(planned.problem, variant, setting.size, setting.step, seed)
    plan = rolling.run(solve)
    validate(rolling.problem, plan)
    objective = cost(rolling.problem, plan)
    _verify(
        variant.instance(seed, *shape),
        plan_file(replace(planned, plan=plan), objective),
        variant.terms,
        judge,
    )
    return Run(objective, *np.sum(rows, axis=0))


def _verify(instance: Instance, plan: PlanFile, terms: tuple[str, ...], judge: Path | None) -> None:
    """The judge reads fjsp files, and so knows of makespans alone."""
    verdict = check_plan(instance, plan)
    if verdict.violations or sum(verdict.terms[term] for term in terms) != plan.objective:
        raise SystemExit(f"the objective is {plan.objective}, but the checker finds {verdict}")
    if judge is not None and terms == ("makespan",):
        with tempfile.TemporaryDirectory() as folder:
            paths = Path(folder, "instance"), Path(folder, "plan")
            paths[0].write_text(fjsp_text(instance))
            paths[1].write_bytes(plan.encode())
            command = [sys.executable, judge, "plan", *paths, "--format", "fjsp"]
            subprocess.run(command, check=True, capture_output=True)
