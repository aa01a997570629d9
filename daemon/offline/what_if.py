"""Planning a copy of a shop under another policy or hypothetical events. Nothing of it reaches the shop."""

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...policies.objectives import meets
from ...policies.problem import Mask
from ...policies.subproblems import rows_of, window_of
from ...schemas.checkpoint import Origin
from ...schemas.decoding import to_event
from ...schemas.errors import InputError, prefixed, quote
from ...schemas.events import Event, JobEvent, MachineDown, PolicyChanged, ResourceUpdated
from ...schemas.policy import Difference, Patch, differences
from ...schemas.values import ids_spelled
from ..planning import held_events
from ..planning.model_check import refusal_of
from ..planning.planned_problem import PlanHint, PlannedProblem
from ..planning.planner import Output, Planner
from ..planning.solve_task import SolveResult, SolveTask, run_solve
from ..shop import storage
from ..shop.admission import JobNotHereError
from ..shop.shop import Defaults
from ..views.figures import Figures, gap, shop_figures
from ..views.job_forecasts import JobChange, forecast, job_changes

_WHAT_IF = -1
"""The partition in the origin of a request's event. Its offset is its place among them."""
_PATCH_PLACE = -1
_MOST_JOBS = 1_000


class DraftState(NamedTuple):
    """A draft, apart from its shop. Its machines' numbers follow `machines`."""

    machines: list[str]
    plan: PlanHint
    optimised: PlanHint

    @classmethod
    def of(cls, planner: Planner) -> "DraftState":
        """That of the planner's draft. It costs no repair."""
        return cls(list(planner.shop.machines), *planner.draft.memory())


class ShopCopy(NamedTuple):
    """A shop at `now`, as a value that can be sent to another process."""

    name: str
    defaults: Defaults
    checkpoint: dict[str, bytes]
    draft: DraftState
    now: int
    awaits_solve: bool


class WhatIfRequest(NamedTuple):
    """A merge patch and events. With a `draft`, planning goes on from that one and not from the shop's."""

    patch: Patch | None
    events: list[Any]
    draft: DraftState | None = None


class WhatIfResult(NamedTuple):
    """How the copy differs from the live one, which was at `time`, `seq` and version `policy`."""

    time: int
    seq: int
    policy: int
    seconds: float
    changes: list[Difference]
    before: Figures
    after: Figures
    revoked: int
    changed_jobs: int
    jobs: list[JobChange]
    warnings: list[str]
    draft: DraftState


class _CappedSolver:
    """Solves as a worker does, for no longer than `seconds`."""

    def __init__(self, seconds: int) -> None:
        self._seconds = seconds
        self.warnings: list[str] = []

    def __call__(self, task: SolveTask) -> SolveResult:
        if task.policy.solve.budget > self._seconds:
            self.warnings = [f"solve.budget was cut to {self._seconds} s (limits.what_if_budget)"]
            task = task._replace(policy=task.policy.patched({"solve": {"budget": self._seconds}}))
        return run_solve(task)


def run_what_if(copy: ShopCopy, request: WhatIfRequest) -> WhatIfResult:
    """Bring the copy up to date as the shop will be, then plan one more cycle as requested. Blocks.

    Raises `InputError` where the patch or an event would be rejected.
    """
    began, solver = time.monotonic(), _CappedSolver(copy.defaults.limits.what_if_budget)
    planner = _planner(copy, copy.draft, solver)
    with ids_spelled(planner.shop.spellings.spell):
        events = _events_of(copy, request)
    seq, live = planner.shop.header.seq, planner.shop.policy_state.version
    planner.decide()
    before, ends, policy = shop_figures(planner).figures(), forecast(planner), planner.shop.policy
    if request.draft is not None:
        planner = _planner(copy, request.draft, solver)
    output = _apply_request(planner, events)
    jobs = job_changes(ends, forecast(planner), planner.shop.clock)
    plan, optimised = planner.draft.memory()
    return WhatIfResult(
        time=planner.shop.clock,
        seq=seq,
        policy=live,
        changes=differences(policy.model_dump(), planner.shop.policy.model_dump()),
        before=before,
        after=shop_figures(planner).figures(),
        revoked=sum(len(segment.revoke) for segment in output.segments),
        changed_jobs=len(jobs),
        jobs=jobs[:_MOST_JOBS],
        warnings=[*_messages(output), *solver.warnings],
        # The shop may leave open what the copy has committed; the last window still has a place for that.
        draft=DraftState(list(planner.shop.machines), plan.over(optimised), optimised),
        seconds=round(time.monotonic() - began, 3),
    )


def _messages(output: Output) -> list[str]:
    warnings = dict.fromkeys(warning.message for warning in output.warnings)
    return [*warnings, *(rejection.message for rejection in output.rejections)]


def _planner(copy: ShopCopy, draft: DraftState, solver: _CappedSolver) -> Planner:
    """On the wall clock whatever the shop's, so that no event can make it plan its way through the future."""
    shop = storage.restore(copy.name, copy.defaults, copy.checkpoint)
    shop.machines = {name: shop.machines[name] for name in draft.machines} | shop.machines
    shop.set_clock(copy.now)
    planner = Planner(shop, "wall", solver, background="never")
    planner.draft.resume(draft.plan, draft.optimised)
    planner.wants_solve = copy.awaits_solve
    return planner


def _events_of(copy: ShopCopy, request: WhatIfRequest) -> dict[int, Event]:
    """The events by their place, behind the patch. They happen now, and none is a repeat."""
    events: dict[int, Event] = {}
    if request.patch is not None:
        events[_PATCH_PLACE] = PolicyChanged(policy=request.patch)
    for place, document in enumerate(request.events):
        with prefixed(f"events[{place}]"):
            if not isinstance(document, dict):
                raise InputError(f"an event must be a JSON object, not {quote(document)}")
            events[place] = to_event(document | {"id": None, "time": None}, copy.defaults.limits)
            if events[place].shop not in (None, copy.name):
                raise InputError(f"shop: it is {quote(events[place].shop)}, not {quote(copy.name)}")
    return events


def _is_as(planner: Planner, before: PlannedProblem | None) -> bool:
    """Whether all work of an earlier draft keeps its place and its cost, and new work costs its least.

    Whatever a solve changed then would be the solver's luck, and no consequence of the events.
    """
    if before is None or planner.shop.changes or (after := planner.draft.repair()) is None:
        return False
    old, policy = before.hint(before.plan), planner.shop.policy
    if not np.array_equal(after.hint(after.plan).lookup(old.serials), (old.machine, old.start)):
        return False
    is_old = np.isin(after.serials, old.serials)
    kept, new = (gap(_only(after, rows), policy) for rows in (is_old, ~is_old))
    return meets(new.objective, new.lower_bound) and math.isclose(
        kept.objective, gap(before, policy).objective
    )


def _only(planned: PlannedProblem, rows: Mask) -> PlannedProblem | None:
    """Some of the operations, at the times that they have in the whole plan."""
    if not rows.any():
        return None
    return replace(planned, problem=window_of(planned.problem, rows), plan=rows_of(planned.plan, rows))


def _gives_no_room(event: Event) -> bool:
    """Whether the event is of a kind that leaves a solve nothing new to gain, if the draft still fits."""
    is_absence = isinstance(event, ResourceUpdated) and event.capacity == 0
    return is_absence or isinstance(event, JobEvent | MachineDown)


def _apply_request(planner: Planner, events: dict[int, Event]) -> Output:
    planner.take_output()
    before = planner.drafted()
    for place, event in events.items():
        planner.receive(event, Origin(_WHAT_IF, place), planner.shop.clock, refusal_of(planner.shop, event))
    for held in held_events.take(planner.shop, lambda held: held.origin.partition == _WHAT_IF):
        planner.reject(held.origin, JobNotHereError(held.job))
    admitted = _accepted(planner.take_output())
    if all(map(_gives_no_room, events.values())) and _is_as(planner, before):
        planner.wants_solve = False
    planner.decide()
    decided = _accepted(planner.take_output())
    return Output(
        decided.segments, admitted.rejections + decided.rejections, admitted.warnings + decided.warnings
    )


def _accepted(output: Output) -> Output:
    for rejection in output.rejections:
        if rejection.partition == _WHAT_IF:
            place = "" if rejection.offset == _PATCH_PLACE else f"events[{rejection.offset}]: "
            raise InputError(place + rejection.message, rejection.code)
    return output
