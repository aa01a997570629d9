"""One shop's planning loop. It does no I/O: the caller brings events and time, and takes what was decided."""

from collections.abc import Callable

import numpy as np

from ...policies.horizon import Outcome, retain
from ...policies.objectives import cost, missed_pins
from ...policies.problem import Mask
from ...policies.stages import RETAINERS
from ...policies.validation import validate
from ...policies.windows import closure
from ...schemas.checkpoint import Origin
from ...schemas.errors import InputError
from ...schemas.events import Event, ShopRemoved
from ...schemas.values import SECOND, span_micros
from ..shop import history, storage
from ..shop.occupancy import restate_leaves
from ..shop.publishing import next_segment
from ..shop.settling import settle
from ..shop.shop import Shop
from . import holding, pins, repeats, standstill
from .alarms import alarms
from .delays import warn_of_delays, warn_of_leftovers
from .draft import Board, Draft, Sketch
from .optimising import Result, Task
from .output import Output, rejection_of
from .reception import Clock, Reception, Verdict, cause_of

__all__ = ["Clock", "Output", "Planner", "Verdict", "rejection_of"]

_MOST_CAUSES = 100


class Planner:
    """Events change the shop; `decide` repairs the draft and publishes what is due.

    With a `solver`, optimisation happens within `decide`. Without one the caller takes a `task` whenever
    `wants_solve`, and hands in its result; until then only work that is about to begin is committed.
    """

    def __init__(self, shop: Shop, clock: Clock, solver: Callable[[Task], Result] | None = None) -> None:
        self.clock, self._solver, self._output = clock, solver, Output()
        self._take_on(shop)

    def _take_on(self, shop: Shop) -> None:
        self.shop, self.draft = shop, Draft(shop)
        self.wake: int | None = shop.header.clock
        """When `decide` is next needed, if no event comes first."""
        self.wants_solve = bool(shop.jobs)
        self._solving: Board | None = None
        self._reception = Reception(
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

    def take_output(self) -> Output:
        """Hand over the segments, rejections and warnings so far."""
        return self._output.take()

    def receive(self, event: Event, origin: Origin, logged: int) -> Verdict:
        """Apply an event that was logged at `logged`. On the wall clock, `advance` to the present first."""
        verdict = self._reception.receive(event, origin, logged)
        self._undecided |= verdict == "held"
        if verdict == "applied" and isinstance(event, ShopRemoved):
            self._remove(event, origin)
        return verdict

    def _remove(self, event: ShopRemoved, origin: Origin) -> None:
        """Revoke all unfinished work, and go on with an empty shop."""
        shop = self.shop
        for held in holding.take(shop, lambda _: True):
            self.reject(
                held.origin, InputError("the shop was removed while the event was held", "unknown_job")
            )
        for operation in [one for line in shop.lines.values() for one in line if not shop.is_finished(one)]:
            shop.discard(operation, "shop_removed")
        self._causes.append(cause_of(origin, event))
        self._publish()
        self._take_on(storage.emptied(shop))
        repeats.remember(self.shop, event)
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
        self._reception.expire_held(time)

    def _note_cause(self, cause: str) -> None:
        self.wants_solve = self._undecided = True
        self._causes.append(cause)
        del self._causes[:-_MOST_CAUSES]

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
        self._reception.close()
        self.decide(leaving=True)
        while (board := self.draft.board()) is not None and board.reachable().any():
            if self.shop.layout.reported or self.wake is None:
                self._commit(board, board.reachable())
                self._publish()
            else:
                self.shop.set_clock(self.wake)
                self.decide(leaving=True)
        warn_of_leftovers(self.shop)
        self._output.pass_on(self.shop)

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
        board, broken = pins.uphold(
            shop, self.draft, standstill.resolve(shop, self.draft, self._output), "pinned"
        )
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
            if self._causes and not self.awaits_solve:
                warn_of_delays(shop, board)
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
        self.wake = min([*wakes, *alarms(shop)], default=None)

    def _commit(self, board: Board, chosen: Mask) -> None:
        for operation, slot in board.slots(chosen):
            self.shop.commit(operation, slot)
        if self.shop.layout.blocks:
            standstill.keep_way_out(self.shop, board)
        self._steps_to_solve -= int(chosen.sum())
        self.wants_solve |= self._steps_to_solve <= 0

    def _publish(self) -> None:
        if self.shop.layout.blocks:
            restate_leaves(self.shop, self.draft.start_of)
        segment = next_segment(self.shop, self._causes)
        if segment is not None:
            self._output.segments.append(segment)
        if segment is not None or not self.awaits_solve:
            self._causes = []
        history.forget(self.shop)
        self._output.pass_on(self.shop)
        self._undecided = False
