"""What a worker can be asked to do, and how long that may take."""

from collections.abc import Callable
from functools import partial
from threading import Event
from types import SimpleNamespace
from typing import Generic, NamedTuple, TypeVar

from ...policies.backlog import SIDE_SLOWDOWN
from ...policies.engines.priced.search import warm_for
from ...policies.models import SoundModels, remember
from ...policies.problem import Problem
from ...policies.stages import Stages
from ...policies.warmup import prepare
from ...schemas.policy import Policy
from ..offline.what_if import ShopCopy, WhatIfRequest, WhatIfResult, run_what_if
from ..planning.background import SLICE_SECONDS, Slice, SliceResult, run_slice
from ..planning.model_check import sound_models
from ..planning.solve_task import SolveResult, SolveTask, run_solve

T = TypeVar("T")

_SOLVE_BUDGETS = 1.25
WHAT_IF_BUDGETS = 2 * _SOLVE_BUDGETS
"""How many times its budget a call may take. A what-if has two solves."""
_SOLVE_GRACE_SECONDS, _SOLVE_GRACE_PER_OPERATION = 2.0, 1e-4
"""A worker is killed this long after that."""
_WHAT_IF_GRACE_SECONDS = 90.0
"""Beyond its solves, a what-if has this long to restore the shop, on what CPU the others leave."""


class Call(NamedTuple, Generic[T]):
    """`load` runs in the worker, may compile kernels, and returns the work, which then has `seconds`."""

    load: Callable[[], Callable[[], T]]
    seconds: float


PREEMPTION = SimpleNamespace(event=Event())
"""In a worker: set where the call that is under way has been asked to make way."""


def _grace(problem: Problem) -> float:
    return _SOLVE_GRACE_SECONDS + _SOLVE_GRACE_PER_OPERATION * problem.size * (
        SIDE_SLOWDOWN if problem.side else 1
    )


def solve_call(task: SolveTask) -> Call[SolveResult]:
    """One window's optimisation."""
    grace = _grace(task.problem)
    load = partial(_load_solve, task, sound_models(task.policy, task.models))
    return Call(load, _SOLVE_BUDGETS * task.policy.solve.budget + grace)


def slice_call(task: Slice) -> Call[SliceResult]:
    """A slice of background optimisation. Its last window may take it well past its time."""
    grace = _grace(task.problem)
    return Call(partial(_load_slice, task), _SOLVE_BUDGETS * (SLICE_SECONDS + task.sweep.seconds) + 5 * grace)


def what_if_call(copy: ShopCopy, live: Policy, request: WhatIfRequest) -> Call[WhatIfResult]:
    """A what-if or a shadow run, on a shop whose policy is `live`."""
    seconds = WHAT_IF_BUDGETS * copy.defaults.limits.what_if_budget + _WHAT_IF_GRACE_SECONDS
    return Call(partial(_load_what_if, copy, request, sound_models(live, copy.defaults.models)), seconds)


def _load_solve(task: SolveTask, models: SoundModels) -> Callable[[], SolveResult]:
    remember(models)
    stages = Stages.of(task.policy, task.models)
    prepare(task.problem, stages.suited_to(task.problem)[0])
    PREEMPTION.event = Event()  # A signal that came too late for the last call is not meant for this one.
    return partial(run_solve, task, stages, PREEMPTION.event)


def _load_slice(task: Slice) -> Callable[[], SliceResult]:
    warm_for(task.problem)
    return partial(run_slice, task, PREEMPTION.event)


def _load_what_if(copy: ShopCopy, request: WhatIfRequest, models: SoundModels) -> Callable[[], WhatIfResult]:
    remember(models)
    return partial(run_what_if, copy, request)
