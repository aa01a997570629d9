"""One shop's planning loop. It does no I/O: the caller brings events and time, and takes what was decided."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...policies.horizon import Outcome, retain
from ...policies.objectives import cost, missed_pins
from ...policies.problem import Mask
from ...policies.stages import RETAINERS
from ...policies.validation import validate
from ...policies.windows import closure
from ...schemas.checkpoint import Origin
from ...schemas.decoding import unknown_fields
from ...schemas.errors import InputError
from ...schemas.events import Event, JobArrived, PolicyEvent, ShopConfigured
from ...schemas.segments import Rejection, Segment
from ...schemas.values import SECOND, span_micros
from ..shop import history
from ..shop.admission import JobNotHereError, admit
from ..shop.publishing import next_segment
from ..shop.settling import settle
from ..shop.shop import Shop, slot_of
from . import holding, intake, pins
from .draft import Board, Draft, Sketch
from .optimising import Result, Task

Clock = Literal["wall", "event"]
Verdict = Literal["applied", "duplicate", "held", "rejected"]

_MOST_CAUSES = 100
_MOST_WARNINGS = 100


@dataclass
class Output:
    """What the planner has decided since it was last asked."""

    segments: list[Segment] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def rejection_of(shop: str, origin: Origin, error: InputError) -> Rejection:
    """What a producer is told of an event that was not applied."""
    partition, offset, event_id, text = origin
    return Rejection(
        shop=shop,
        partition=partition,
        offset=offset,
        id=event_id,
        code=error.code,
        message=str(error),
        event=text,
    )


class Planner:
    """Events change the shop; `decide` repairs the draft and publishes what is due.

    With a `solver`, optimisation happens within `decide`. Without one the caller takes a `task` whenever
    `wants_solve`, and hands in its result; until then only work that is about to begin is committed.
    """

    def __init__(self, shop: Shop, clock: Clock, solver: Callable[[Task], Result] | None = None) -> None:
        self.shop, self.draft, self.clock, self._solver = shop, Draft(shop), clock, solver
        self.wake: int | None = shop.header.clock
        """When `decide` is next needed, if no event comes first."""
        self.wants_solve = bool(shop.jobs)
        self._solving: Board | None = None
        self._output = Output()
        self._causes: list[str] = []
        self._warned: set[str] = set()
        self._undecided = False
        self._steps_to_solve: float = np.inf
        self._solves = 0

    @property
    def awaits_solve(self) -> bool:
        """Whether an optimisation is wanted or under way."""
        return self.wants_solve or self._solving is not None

    def take_output(self) -> Output:
        """Hand over the segments, rejections and warnings so far."""
        output, self._output = self._output, Output()
        return output

    def receive(self, event: Event, origin: Origin, logged: int) -> Verdict:
        """Apply an event that was logged at `logged`. On the wall clock, `advance` to the present first."""
        shop = self.shop
        if event.id is not None and event.id in shop.event_ids:
            return "duplicate"
        try:
            self._judge_leap(event, logged)
            verdict = self._admit_and_apply(event, origin, logged)
        except InputError as error:
            self.reject(origin, error)
            return "rejected"
        if event.id is not None:
            shop.event_ids.add(event.id)
        if len(self._warned) < _MOST_WARNINGS:
            fresh = [
                warning for warning in dict.fromkeys(unknown_fields(event)) if warning not in self._warned
            ]
            self._warned.update(fresh)
            self._output.warnings += fresh
        return verdict

    def reject(self, origin: Origin, error: InputError) -> None:
        """Tell the producer that an event was not applied."""
        self._output.rejections.append(rejection_of(self.shop.name, origin, error))

    def _admit_and_apply(self, event: Event, origin: Origin, logged: int, *, held: bool = False) -> Verdict:
        shop = self.shop
        try:
            time = admit(shop, event, logged)
        except JobNotHereError as error:
            holding.hold_for_job(shop, event, origin, logged, error)
            self._undecided = True
            return "held"
        if time is not None and self.clock == "event":
            if not held and holding.hold_if_leap(shop, event, origin, time):
                return "held"
            self.advance(time)
        elif shop.header.clock is None and not isinstance(event, PolicyEvent | ShopConfigured):
            shop.set_clock(logged)
        unstated = logged if self.clock == "wall" else shop.clock
        happened = min(shop.clock, unstated if time is None else time)
        if intake.apply(
            shop, self.draft, event, logged if isinstance(event, PolicyEvent) else happened, origin
        ):
            self.wants_solve = self._undecided = True
            self._causes.append(event.id or f"{origin.partition}:{origin.offset}")
            del self._causes[:-_MOST_CAUSES]
        if isinstance(event, JobArrived):
            self._apply_held(event.job, logged)
        return "applied"

    def _apply_held(self, job: str, logged: int) -> None:
        for held in holding.take(self.shop, lambda held: held.job == job):
            try:
                self._admit_and_apply(holding.event_of(self.shop, held), held.origin, logged, held=True)
            except InputError as error:
                self.reject(held.origin, error)

    def _judge_leap(self, event: Event, logged: int) -> None:
        """An event that was held for its time is applied if the next one is far ahead too, else rejected."""
        shop = self.shop
        if event.time is None or not any(held.job == holding.LEAP for held in shop.held):
            return
        if holding.is_leap(shop, shop.layout.instant(event.time, "time")):
            self._apply_held(holding.LEAP, logged)
        for held in holding.take(shop, lambda held: held.job == holding.LEAP):
            self.reject(held.origin, holding.leap_error(shop))

    def expire_held(self, time: float) -> None:
        """Reject the events that have waited for their job until `time`."""
        for held in holding.take(self.shop, lambda held: held.until <= time):
            self.reject(held.origin, JobNotHereError(held.job))

    def advance(self, time: int) -> None:
        """Move the clock. The event clock stops wherever work is due; time on the wall is simply gone."""
        shop = self.shop
        if self.clock == "event" and shop.header.clock is not None and time > shop.clock:
            self.decide(leaving=True)
            while self.wake is not None and self.wake < time and not shop.layout.reported:
                shop.set_clock(self.wake)
                self.decide(leaving=True)
        shop.set_clock(time)

    def finish(self) -> None:
        """No more events will come: go on until all plannable work is committed."""
        self._apply_held(holding.LEAP, self.shop.clock)
        self.expire_held(np.inf)
        self.decide(leaving=True)
        while (board := self.draft.board()) is not None and board.reachable().any():
            if self.shop.layout.reported or self.wake is None:
                self._commit(board, board.reachable())
                self._publish()
            else:
                self.shop.set_clock(self.wake)
                self.decide(leaving=True)

    def decide(self, *, leaving: bool = False) -> None:
        """Publish what events have forced and what is due. `leaving`: the event clock is about to move on."""
        shop = self.shop
        if shop.header.clock is None or not (
            self._undecided or (self.wake is not None and self.wake <= shop.clock)
        ):
            return
        board = self._repair()
        if self._solver is not None and (task := self._task(board)) is not None:
            board = self._adopted(board, self._solver(task).outcome)
        self._conclude(board, self._short_notice(leaving) if self.awaits_solve and board else None)

    def task(self) -> Task | None:
        """The next optimisation, if one is wanted and none is under way. Call `decide` first."""
        return self._task(self.draft.board()) if self.wants_solve and self._solving is None else None

    def adopt(self, outcome: Outcome | None) -> None:
        """Take the last task's outcome, or None where it failed, and commit what is due."""
        self._conclude(self._adopted(self._repair(), outcome), None)

    def _repair(self) -> Board | None:
        shop = self.shop
        self.expire_held(shop.clock)
        if shop.layout.reported:
            unchanged = len(shop.changes)
            settle(shop, "running_late")
            self.wants_solve |= len(shop.changes) > unchanged
        board, broken = pins.uphold(shop, self.draft, self.draft.board(), "pinned")
        for origin, error in broken:
            self.reject(origin, error)
        return board

    def _task(self, board: Board | None) -> Task | None:
        wanted, self.wants_solve = self.wants_solve, False
        policy = self.shop.policy
        if not wanted or board is None or not policy.solve.budget:
            return None
        self._solving, self._solves = board, self._solves + 1
        return Task(
            board.problem,
            board.plan,
            policy,
            self.shop.defaults.models,
            (policy.solve.seed + self._solves) % 2**31,
        )

    def _adopted(self, board: Board | None, outcome: Outcome | None) -> Board | None:
        """The board with the outcome's plan, repaired for the newest state, where that is better."""
        solved, self._solving = self._solving, None
        if board is None or solved is None or outcome is None:
            return board
        rival = self.draft.repaired(board, solved.sketch(outcome.plan).over(board.sketch(board.plan)))
        if (
            cost(rival.problem, rival.plan) <= cost(rival.problem, board.plan)
            and not missed_pins(rival.problem, rival.plan).any()
        ):
            validate(rival.problem, rival.plan)
            board = rival
            self.draft.follow(board)
        seen = np.isin(board.serials, solved.serials[outcome.window])
        self.draft.optimised = Sketch(*(column[seen] for column in board.sketch(board.plan)))
        self._steps_to_solve = np.inf if outcome.window.all() else outcome.window.sum() / 4
        return board

    def _short_notice(self, leaving: bool) -> int:
        """How many ticks ahead to commit while a solve is awaited: only what cannot wait for it."""
        if self.clock == "event":
            return 0 if leaving else -1
        return span_micros(self.shop.policy.solve.budget) // self.shop.layout.tick

    def _conclude(self, board: Board | None, short_notice: int | None) -> None:
        """Commit, publish and set the alarm."""
        shop, wakes = self.shop, []
        if board is not None:
            retainer = RETAINERS.make(shop.policy.retain.method, shop.policy)
            notice = retainer.notice(board.tick / SECOND)
            until = notice if short_notice is None else min(notice, short_notice)
            chosen = retain(board.problem, board.plan, retainer, until)
            revoked = [operation.serial for operation in shop.changes if operation.slot is None]
            if revoked and until < notice:
                again = np.isin(board.serials, revoked) & (board.plan.setup_start <= notice)
                chosen |= closure(board.problem, board.plan, again)
            self._commit(board, chosen & board.reachable())
            if (left := ~chosen & board.reachable()).any():
                first = board.now + (int(board.plan.setup_start[left].min()) - max(until, 0)) * board.tick
                wakes.append(first - (board.tick - 1 if self.clock == "wall" else 0))
        self._publish()
        self.wake = min([*wakes, *self._alarms()], default=None)

    def _commit(self, board: Board, chosen: Mask) -> None:
        for operation, slot in board.slots(chosen):
            self.shop.commit(operation, slot)
        self._steps_to_solve -= int(chosen.sum())
        self.wants_solve |= self._steps_to_solve <= 0

    def _publish(self) -> None:
        segment = next_segment(self.shop, self._causes)
        if segment is not None:
            self._output.segments.append(segment)
        if segment is not None or not self.awaits_solve:
            self._causes = []
        history.forget(self.shop)
        self._undecided = False

    def _alarms(self) -> list[int]:
        """When a held event expires, history can be forgotten, or the floor is overdue with a report."""
        shop, patience = self.shop, span_micros(self.shop.policy.retain.tolerance) + 1
        alarms = [held.until for held in shop.held if held.job != holding.LEAP]
        lines = [line for line in shop.lines.values() if line]
        if lines:
            alarms.append(max(slot_of(line[-1]).end for line in lines) + history.KEPT_TIME)
        for line in lines if shop.layout.reported else ():
            for operation in [one for one in line if not one.completed][:1]:
                alarms.append(
                    slot_of(operation).end + 1 if operation.started else slot_of(operation).start + patience
                )
        return [alarm for alarm in alarms if alarm > shop.clock]
