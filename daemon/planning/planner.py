"""One shop's planning loop. It reads no clock: the caller brings events and time, and takes what was decided.

It opens no file or socket itself. A solver that it is given may load models.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache, partial
from itertools import pairwise

import numpy as np

from ...policies.constraints.pins import missed_pins
from ...policies.features import is_order_book
from ...policies.horizon import Outcome
from ...policies.objective_adjustments import anchored_starts, near_future
from ...policies.objectives import cost
from ...policies.problem import Mask
from ...policies.retain.retainer import retained
from ...policies.retain.rules import ByTime
from ...policies.stages import RETAINERS
from ...policies.subproblems import closure, leading, rows_of, window_of
from ...policies.validation import validate
from ...schemas.checkpoint import OperationState, Origin, Slot
from ...schemas.errors import InputError
from ...schemas.events import Event, ShopRemoved
from ...schemas.values import SECOND, span_micros
from ..shop import history, storage
from ..shop.blocking.occupancy import restate_leaves
from ..shop.committed_repair import repair_committed
from ..shop.history import KEPT_TIME, last_news
from ..shop.resources import absences
from ..shop.segments import in_parts, next_segment
from ..shop.shop import Shop, slot_of
from . import deadlock_recovery, due_work, duplicate_events, held_events, pins, stored_draft
from .background import Background, Mode, Slice, SliceResult, run_slice
from .delay_warnings import warn_of_delays, warn_of_leftovers, warn_of_shortages
from .draft import Draft
from .event_intake import Clock, EventIntake, Verdict, cause_of
from .held_events import LEAP
from .output import Output, rejection_of
from .planned_problem import PlanHint, PlannedProblem
from .solve_task import SolveResult, SolveTask

__all__ = ["Clock", "Output", "Planner", "Verdict", "rejection_of"]
_MOST_CAUSES = 100
_STORE_EVERY = 600 * SECOND
"""The draft of a quick solve is stored at most this often, by the shop's clock."""


class Planner:
    """Events change the shop; `decide` repairs the draft and publishes what is due.

    With a `solver`, optimisation happens within `decide`. Without one the caller takes a `task` whenever
    `wants_solve`, and hands in its result; until then only work that is about to begin is committed.
    Slices of background optimisation go the same two ways.
    """

    def __init__(
        self,
        shop: Shop,
        clock: Clock,
        solver: Callable[[SolveTask], SolveResult] | None = None,
        background: Mode = "offline",
    ) -> None:
        self.clock, self._solver, self._output = clock, solver, Output()
        self._background_mode = background
        self.segment_bytes = math.inf
        """A larger segment is published in parts."""
        self.is_abandoned = False
        """Another thread sets this to cut a long `advance` short. The shop is then unfit for any use."""
        self._start_with(shop)

    def _start_with(self, shop: Shop) -> None:
        self.shop, self.draft = shop, Draft(shop)
        stored_draft.resume(shop, self.draft)
        self._background, self._stored_at = Background(self._background_mode), -_STORE_EVERY
        self._swept: tuple[PlannedProblem, Outcome] | None = None
        self.wake: int | None = shop.header.clock
        """When `decide` is next needed, if no event comes first."""
        self.wants_solve = bool(shop.jobs)
        self._solving: PlannedProblem | None = None
        self.drafted: Callable[[], PlannedProblem | None] = cache(self.draft.repair)
        """For views: what the last cycle left uncommitted, or before the first what it will begin with."""
        self._intake = EventIntake(
            shop, self.draft, self.clock, self._output, advance=self.advance, changed=self._note_cause
        )
        self._causes: list[str] = []
        self._undecided = False
        self._steps_to_solve: float = np.inf
        self._solves = 0

    @property
    def awaits_solve(self) -> bool:
        """Whether an optimisation is wanted or under way."""
        return self.wants_solve or self._solving is not None

    @property
    def wants_slice(self) -> bool:
        """Whether background optimisation may have work."""
        return self._background.is_due and not self.awaits_solve and self._swept is None

    @property
    def is_optimising(self) -> bool:
        """Whether a solve or background optimisation is wanted or under way."""
        return self.awaits_solve or self._background.is_due or self._background.sweeping is not None

    def take_output(self) -> Output:
        """Hand over the segments, rejections and warnings so far."""
        return self._output.take()

    def receive(
        self, event: Event, origin: Origin, logged: int, refusal: InputError | None = None
    ) -> Verdict:
        """Apply an event that was logged at `logged`. On the wall clock, `advance` to the present first.

        With a `refusal`, the caller has found that it cannot be applied, which counts unless it is a repeat.
        """
        verdict = self._intake.receive(event, origin, logged, refusal)
        self._undecided |= verdict == "held"
        if verdict == "applied" and isinstance(event, ShopRemoved):
            self._remove(event, origin)
        return verdict

    def _remove(self, event: ShopRemoved, origin: Origin) -> None:
        """Revoke all unfinished work, and go on with an empty shop."""
        shop = self.shop
        for held in held_events.take(shop, lambda _: True):
            self.reject(
                held.origin, InputError("the shop was removed while the event was held", "unknown_job")
            )
        for operation in [one for line in shop.lines.values() for one in line if not shop.is_finished(one)]:
            shop.discard(operation, "shop_removed")
        self._causes.append(cause_of(origin, event))
        self._publish()
        self._start_with(storage.emptied(shop))
        duplicate_events.remember(self.shop, event)
        if self.clock == "wall":
            self.shop.set_clock(shop.clock)

    def warn(self, code: str, message: str, origin: Origin | None = None) -> None:
        """Tell that an event, or something else, was perhaps not meant as it was taken."""
        self.shop.warnings.add(code, message)
        self._output.pass_on(self.shop, origin)

    def reject(self, origin: Origin, error: InputError) -> None:
        """Tell the producer that an event was not applied."""
        self._output.reject(self.shop.name, origin, error)

    def expire_held(self, time: float) -> None:
        """Reject the events that have waited for their job until `time`."""
        self._intake.expire_held(time)

    def _note_cause(self, cause: str) -> None:
        self.wants_solve = self._undecided = True
        self._causes.append(cause)
        del self._causes[:-_MOST_CAUSES]

    def advance(self, time: int) -> None:
        """Move the clock. The event clock stops wherever work is due; time on the wall is simply gone."""
        shop = self.shop
        if self.clock == "event" and shop.header.clock is not None and time > shop.clock:
            self.decide(leaving=True)
            while (
                self.wake is not None and self.wake < time and not (shop.layout.reported or self.is_abandoned)
            ):
                self._step(self.wake, time)
        shop.set_clock(time)

    def _step(self, wake: int, limit: float) -> None:
        """Decide at `wake`. A large draft is then followed without a repair, for a while before `limit`."""
        shop, retain = self.shop, self.shop.policy.retain
        shop.set_clock(wake)
        self.decide(leaving=True)
        if self.wake is None or self.wake >= limit or shop.open_operations <= due_work.LOOK_AHEAD:
            return
        if retain.method != "time" or shop.layout.is_blocking or shop.held or not (planned := self.drafted()):
            return
        if planned.problem.size <= due_work.LOOK_AHEAD or not planned.reachable().all():
            return
        awaited = self._solver is None and self.awaits_solve
        notice = 0 if awaited else ByTime(retain).notice(planned.tick / SECOND)
        for (time, work), (following, _) in pairwise(due_work.due_work(planned, notice)):
            if time != self.wake or time >= limit or self.awaits_solve != awaited:
                return
            shop.set_clock(time)
            self._take_slots(work)
            self.drafted = cache(self.draft.repair)
            self._publish()
            self.wake = min([following, *_wake_times(shop)])

    def finish(self) -> None:
        """No more events will come: go on until all plannable work is committed."""
        self._intake.close()
        self.decide(leaving=True)
        while (planned := self.draft.repair()) is not None and planned.reachable().any():
            if self.shop.layout.reported or self.wake is None:
                self._commit(planned, planned.reachable())
                self._publish()
            else:
                self._step(self.wake, math.inf)
        warn_of_leftovers(self.shop, self.draft)
        self._output.pass_on(self.shop)

    def decide(self, *, leaving: bool = False) -> None:
        """Publish what events have forced and what is due. `leaving`: the event clock is about to move on."""
        shop = self.shop
        if shop.header.clock is None or not (
            self._undecided or self._swept or (self.wake is not None and self.wake <= shop.clock)
        ):
            return
        planned = self._with_sweep(self._repair())
        if self._solver is not None and (task := self._task(planned)) is not None:
            planned = self._adopted(planned, self._solver(task).outcome)
            while (part := self.next_slice()) is not None:
                self.note_slice(run_slice(part))
                planned = self._with_sweep(self.draft.repair())
        self._conclude(planned, self._short_notice(leaving) if self.awaits_solve and planned else None)

    def postpone(self) -> bool:
        """Leave `decide` for later, unless there is something to publish; return whether it was left."""
        if self.shop.changes:
            return False
        self.drafted = cache(self.draft.repair)
        return True

    def task(self) -> SolveTask | None:
        """The next optimisation, if one is wanted and none is under way. Call `decide` first."""
        return self._task(self.draft.repair()) if self.wants_solve and self._solving is None else None

    def adopt(self, outcome: Outcome | None) -> None:
        """Take the last task's outcome, or None where it failed, and commit what is due."""
        self._conclude(self._adopted(self._repair(), outcome), None)

    def next_slice(self) -> Slice | None:
        """The next slice of background optimisation, if one is wanted. Call `decide` first."""
        return (
            self._background.next_slice(self.draft.repair(), self.shop.policy) if self.wants_slice else None
        )

    def note_slice(self, result: SliceResult | None) -> None:
        """Take the last slice's result, or None where it failed. `decide` weighs a sweep that is done."""
        if (planned := self._background.note_slice(result)) is not None and result and result.outcome:
            self._swept = planned, result.outcome

    def _repair(self) -> PlannedProblem | None:
        shop, self.drafted = self.shop, lambda: None  # A large shop's last plan is freed before the next.
        self.expire_held(shop.clock)
        if shop.resources and any(start <= shop.now for start in _absences_ahead(shop)):
            repair_committed(shop, "resource_updated")
            self.wants_solve = True
        elif shop.layout.reported:
            unchanged = len(shop.changes)
            repair_committed(shop, "running_late")
            self.wants_solve |= len(shop.changes) > unchanged
        planned, broken = pins.enforce_pins(
            shop,
            self.draft,
            deadlock_recovery.repair_without_deadlock(shop, self.draft, self._output),
            "pinned",
        )
        for origin, error in broken:
            self.reject(origin, error)
        return planned

    def _task(self, planned: PlannedProblem | None) -> SolveTask | None:
        wanted, self.wants_solve = self.wants_solve, False
        policy = self.shop.policy
        if not wanted or planned is None or not policy.solve.budget:
            return None
        self._solving, self._solves = planned, self._solves + 1
        return SolveTask(
            planned.problem,
            planned.plan,
            policy,
            self.shop.defaults.models,
            (policy.solve.seed + self._solves) % 2**31,
        )

    def _adopted(self, planned: PlannedProblem | None, outcome: Outcome | None) -> PlannedProblem | None:
        """The better of the draft and a quick solve's outcome."""
        solved, self._solving = self._solving, None
        if planned is None or solved is None or outcome is None:
            return planned
        planned, gain = self._better(planned, solved, outcome)
        self._background.note_solve(planned, self.shop.policy, gain)
        if gain and self.shop.clock >= self._stored_at + _STORE_EVERY:
            self._store(planned)
        return planned

    def _with_sweep(self, planned: PlannedProblem | None) -> PlannedProblem | None:
        """The better of the draft and the plan of a sweep that is done."""
        swept, self._swept = self._swept, None
        if planned is not None and swept is not None:
            planned, gain = self._better(planned, *swept)
            self._background.note_sweep(gain)
            if gain:
                self._store(planned)
        return planned

    def _better(
        self, planned: PlannedProblem, solved: PlannedProblem, outcome: Outcome
    ) -> tuple[PlannedProblem, float]:
        """The outcome's plan, repaired for the newest state, unless it costs more; and the share it saves."""
        rival = self.draft.repaired(planned, solved.hint(outcome.plan).over(planned.hint(planned.plan)))
        old, new, gain = cost(rival.problem, planned.plan), cost(rival.problem, rival.plan), 0.0
        if new <= old and not missed_pins(rival.problem, rival.plan).any():
            validate(rival.problem, rival.plan)
            planned, gain = rival, (old - new) / (abs(old) + 1e-9)
            self.draft.follow(planned)
        seen = np.isin(planned.serials, solved.serials[outcome.window])
        if is_order_book(planned.problem):  # Where the outcome lost, the draft may begin with other work.
            seen |= leading(planned.plan, near_future(planned.problem))
        steady = planned.plan._replace(start=anchored_starts(planned.problem, planned.plan))
        self.draft.optimised = PlanHint(*(column[seen] for column in planned.hint(steady)))
        self._steps_to_solve = np.inf if outcome.window.all() else outcome.window.sum() / 4
        return planned, gain

    def _store(self, planned: PlannedProblem) -> None:
        """Only an order book's draft is worth storing: a quick solve brings any other back."""
        if is_order_book(planned.problem):
            stored_draft.store(self.shop, planned.hint(planned.plan))
            self._stored_at = self.shop.clock
        elif self.shop.draft_pages:
            stored_draft.store(self.shop)

    def _short_notice(self, leaving: bool) -> int:
        """How many ticks ahead to commit while a solve is awaited: only what cannot wait for it."""
        if self.clock == "event":
            return 0 if leaving else -1
        return span_micros(self.shop.policy.solve.budget) // self.shop.layout.tick

    def _conclude(self, planned: PlannedProblem | None, short_notice: int | None) -> None:
        """Commit, publish and set the alarm."""
        shop, wakes, self.drafted = self.shop, [], lambda: None
        if self._causes and self.draft.shortages:
            warn_of_shortages(shop, self.draft)
        if planned is not None:
            if self._causes and not self.awaits_solve:
                warn_of_delays(shop, self.draft, planned)
            retainer = RETAINERS.make(shop.policy.retain.method, shop.policy)
            notice = retainer.notice(planned.tick / SECOND)
            until = notice if short_notice is None else min(notice, short_notice)
            chosen = retained(planned.problem, planned.plan, retainer, until)
            revoked = [operation.serial for operation in shop.changes if operation.slot is None]
            if revoked and until < notice:
                again = np.isin(planned.serials, revoked) & (planned.plan.setup_start <= notice)
                chosen |= closure(planned.problem, planned.plan, again)
            self._commit(planned, chosen & planned.reachable())
            if (left := ~chosen & planned.reachable()).any():
                first = (
                    planned.now + (int(planned.plan.setup_start[left].min()) - max(until, 0)) * planned.tick
                )
                wakes.append(first - (planned.tick - 1 if self.clock == "wall" else 0))
        self._publish()
        self.wake = min([*wakes, *_wake_times(shop)], default=None)

    def _commit(self, planned: PlannedProblem, chosen: Mask) -> None:
        if chosen.any():
            validate(window_of(planned.problem, chosen), rows_of(planned.plan, chosen))
        self._take_slots(planned.slots(chosen))
        if self.shop.layout.is_blocking:
            deadlock_recovery.keep_exit_order(self.shop, planned)
        self.drafted = cache(partial(self.draft.left_over, planned, chosen))

    def _take_slots(self, work: Iterable[tuple[OperationState, Slot]]) -> None:
        for operation, slot in work:
            self.shop.commit(operation, slot)
            self._steps_to_solve -= 1
        self.wants_solve |= self._steps_to_solve <= 0

    def _publish(self) -> None:
        if self.shop.layout.is_blocking:
            restate_leaves(self.shop, self.draft.start_of)
        segment = next_segment(self.shop, self._causes)
        if segment is not None:
            self._output.segments += in_parts(self.shop, segment, self.segment_bytes)
        if segment is not None or not self.awaits_solve:
            self._causes = []
        history.forget(self.shop)
        self._output.pass_on(self.shop)
        self._undecided = False


def _absences_ahead(shop: Shop) -> list[int]:
    """When the absences begin that committed work is still to pause over."""
    work = (one for line in shop.lines.values() for one in line if slot_of(one).uses)
    return [
        start
        for operation in work
        if not shop.is_finished(operation)
        for start, end in absences(shop, operation).tolist()
        if start < slot_of(operation).end and end > max(shop.clock, slot_of(operation).start)
    ]


def _wake_times(shop: Shop) -> list[int]:
    """When a held event expires, history can be forgotten, an absence begins, or a report is overdue.

    However fine the resolution, a silent floor is chased once a second at most.
    """
    patience = span_micros(shop.policy.retain.tolerance) + 1
    times = [held.until for held in shop.held if held.job != LEAP]
    times += _absences_ahead(shop) if shop.resources else ()
    lines = [line for line in shop.lines.values() if line]
    if lines:
        times.append(max(max(last_news(one), one.leave or 0) for line in lines for one in line) + KEPT_TIME)
    for line in lines if shop.layout.reported else ():
        for operation in (one for one in line if not one.completed):
            slot = slot_of(operation)
            overdue = slot.end + 1 if operation.started else slot.start + patience
            times.append(max(overdue, shop.clock + SECOND) if shop.layout.tick < SECOND else overdue)
    return [time for time in times if time > shop.clock]
