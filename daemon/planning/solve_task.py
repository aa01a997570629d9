"""One window's optimisation, as a value that can be sent to another process."""

import time
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import NamedTuple

from ...policies.horizon import Outcome, optimise
from ...policies.problem import Plan, Problem
from ...policies.runtime.budget import Budget
from ...policies.stages import Stages
from ...policies.warmup import prepare
from ...schemas.policy import Policy


class SolveTask(NamedTuple):
    """All that a solver needs."""

    problem: Problem
    plan: Plan
    policy: Policy
    models: Path | None
    seed: int


class SolveResult(NamedTuple):
    """A task's outcome, and the seconds that it took."""

    outcome: Outcome
    seconds: float
    lacking: str | None = None
    """What the policy's engine lacks for the task, where `auto` stood in for it."""


def run_solve(task: SolveTask, stages: Stages | None = None, ended: Event | None = None) -> SolveResult:
    """Select, fix and solve, within the policy's budget or until `ended` is set. Blocks."""
    stages, lacking = (stages or Stages.of(task.policy, task.models)).suited_to(task.problem)
    prepare(task.problem, stages)
    began = time.monotonic()
    budget = replace(Budget.of(task.policy.solve.budget, task.seed), abandoned=ended or Event())
    outcome = optimise(task.problem, task.plan, stages, budget)
    return SolveResult(outcome, time.monotonic() - began, lacking)
