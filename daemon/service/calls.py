"""What a worker can be asked to do, and how long that may take."""

from collections.abc import Callable
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from ...policies.models import Vetted, remember
from ...policies.readiness import prepare
from ...policies.stages import Stages
from ...schemas.policy import Policy
from ..planning.optimising import Result, Task, perform
from ..planning.trials import Copy, Findings, Supposition, try_out
from .vetting import vetted

T = TypeVar("T")

_SOLVE_GRACE_SECONDS, _SOLVE_GRACE_PER_OPERATION = 2.0, 1e-4
"""A worker is killed this long after its budget."""
_TRIAL_GRACE_SECONDS = 90.0
"""Beyond its two solves, a trial has this long to restore the shop, on what CPU the others leave."""


class Call(NamedTuple, Generic[T]):
    """`load` runs in the worker, may compile kernels, and returns the work, which then has `seconds`."""

    load: Callable[[], Callable[[], T]]
    seconds: float


def solving(task: Task) -> Call[Result]:
    """One window's optimisation."""
    grace = _SOLVE_GRACE_SECONDS + _SOLVE_GRACE_PER_OPERATION * task.problem.size
    load = partial(_load_solve, task, vetted(task.policy, task.models))
    return Call(load, 1.25 * task.policy.solve.budget + grace)


def trying(copy: Copy, live: Policy, supposition: Supposition) -> Call[Findings]:
    """A what-if or a shadow run, on a shop whose policy is `live`."""
    seconds = 2.5 * copy.defaults.limits.what_if_budget + _TRIAL_GRACE_SECONDS
    return Call(partial(_load_trial, copy, supposition, vetted(live, copy.defaults.models)), seconds)


def _load_solve(task: Task, models: Vetted) -> Callable[[], Result]:
    remember(models)
    stages = Stages.of(task.policy, task.models)
    prepare(task.problem, stages.suited_to(task.problem)[0])
    return partial(perform, task, stages)


def _load_trial(copy: Copy, supposition: Supposition, models: Vetted) -> Callable[[], Findings]:
    remember(models)
    return partial(try_out, copy, supposition)
