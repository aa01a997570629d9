"""One shop within the daemon: its planner, and a way back to its last checkpoint."""

import asyncio
import math
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import structlog
from pydantic_core import from_json, to_json

from ...policies.horizon import Outcome
from ...schemas.actions import Action
from ...schemas.checkpoint import Origin, PolicyState
from ...schemas.errors import InputError
from ...schemas.events import JobDefinition, ShopRemoved
from ...schemas.segments import Rejection, ShopWarning
from ...schemas.values import SECOND
from ..offline.what_if import DraftState, ShopCopy, WhatIfResult
from ..planning.decoded_event import DecodedEvent
from ..planning.planner import Clock, Output, Planner, Verdict
from ..shop import policy_versions, storage
from ..shop.shop import Defaults, Shop
from ..views.figures import ShopFigures, shop_figures
from . import memory
from .actions import actions_among
from .forecast_feed import ForecastFeed, Records
from .shop_access import ShopAccess
from .trend import Trend

T = TypeVar("T")
logger = structlog.get_logger()

REMOVED_KEY = "removed/"
"""Stored while a shop is removed, for the replicas that see its keys but do not read its values."""
_KEPT_MESSAGES = 50
_REST_AFTER_FAULT = 10 * SECOND
_SLOW_SECONDS, _SLOW_OPERATIONS, _SLOW_BYTES = 0.02, 5_000, 2**16
_LOADING_PER_REPAIR = 8
_FORGETTING = 0.9
"""How much of its longest cycle a shop is still taken to need after another."""


@dataclass
class CycleResult:
    """What one shop adds to a batch."""

    output: Output = field(default_factory=Output)
    state: dict[str, bytes | None] = field(default_factory=dict)
    verdicts: list[tuple[DecodedEvent, Verdict]] = field(default_factory=list)
    faults: int = 0
    forecasts: Records = field(default_factory=list)

    @property
    def new_warnings(self) -> list[ShopWarning]:
        """Those that the shop has not told before."""
        return [warning for warning in self.output.warnings if not warning.repeat]


class LatestMessages:
    """A shop's latest rejections, warnings or actions, which are stored with it under `key`."""

    def __init__(self, key: str, stored: dict[str, bytes]) -> None:
        self._key = key
        self.messages: deque[dict[str, Any]] = deque(from_json(stored.pop(key, b"[]")), _KEPT_MESSAGES)

    def add(self, cycle: CycleResult, messages: Sequence[Rejection | ShopWarning | Action]) -> None:
        if messages:
            self.messages.extend(one.model_dump(exclude_none=True) for one in messages[-_KEPT_MESSAGES:])
            cycle.state[self._key] = to_json(list(self.messages))

    def clear(self, cycle: CycleResult) -> None:
        if self.messages:
            self.messages.clear()
            cycle.state[self._key] = None


class ShadowRun(NamedTuple):
    """A shadow policy, and what its last run found or why that failed."""

    shadow: PolicyState
    result: WhatIfResult | None
    error: str | None


def _opens_shop(event: DecodedEvent, verdict: Verdict) -> bool:
    return verdict in ("applied", "held") and not isinstance(event.content, ShopRemoved)


def _removes_shop(event: DecodedEvent, verdict: Verdict) -> bool:
    return verdict == "applied" and isinstance(event.content, ShopRemoved)


class ShopRunner:
    """A fault in planning costs the shop the one event that caused it, and costs other shops nothing."""

    def __init__(
        self,
        name: str,
        defaults: Defaults,
        clock: Clock,
        stored: dict[str, bytes],
        access: ShopAccess | None = None,
        segment_bytes: float = math.inf,
        *,
        forecasts: bool = False,
    ) -> None:
        self.name, self._defaults, self._clock = name, defaults, clock
        self.access, self._segment_bytes = access or ShopAccess(asyncio.Semaphore()), segment_bytes
        self.rejections = LatestMessages("rejections/", stored)
        self.warnings = LatestMessages("warnings/", stored)
        self.actions = LatestMessages("actions/", stored)
        self._stored = stored
        self._feed = ForecastFeed(stored) if forecasts else None
        self.revision = uuid.uuid4().int
        """Changes with each cycle that changes more of the shop than its clock."""
        self.outcomes: deque[tuple[Planner, Outcome | None]] = deque()
        """Finished solves that are yet to be adopted, each with the planner that asked for it."""
        self.trend = Trend(defaults.limits.figure_samples)
        self.at_rest = False
        """Whether the trend has nothing to add until the shop's next cycle."""
        self.last_shadow_run: ShadowRun | None = None
        self._figures: ShopFigures | None = None
        self._planner: Planner | None = None
        self._seconds = self._repair_due = 0.0
        self.is_loading = False
        """Whether the last cycle left the repair to the next."""
        self._is_large = sum(map(len, stored.values())) > _SLOW_BYTES

    @property
    def planner(self) -> Planner:
        """Restored at first use."""
        return self._planner or self.restore()

    @property
    def is_restored(self) -> bool:
        return self._planner is not None

    @property
    def is_slow(self) -> bool:
        """Whether work on the shop should be kept off the event loop."""
        return self._is_large or self._seconds > _SLOW_SECONDS or not self.access.has_kernels()

    async def visit(
        self, work: Callable[[], T], *, is_long: bool = False, patience: float | None = None
    ) -> T:
        """Do work on the shop between two cycles."""
        return await self.access.visit(work, lambda: is_long or self.is_slow, patience)

    def abandon(self) -> None:
        """The partition has gone. A cycle under way ends soon, and nothing of it is kept."""
        self.access.is_lost = True
        if self._planner is not None:
            self._planner.is_abandoned = True

    @property
    def is_open(self) -> bool:
        """Whether any event has reached the shop, as against being rejected, and none has removed it."""
        return bool(self._stored) and REMOVED_KEY not in self._stored

    def remains(self) -> dict[str, bytes] | None:
        """What is stored of a shop that is gone, and has nothing to show; None for any other."""
        is_needed = self.is_open or self.rejections.messages or (self._feed and self._feed.has_deletions)
        return None if is_needed else self._stored

    @property
    def wake(self) -> int | None:
        """When, on the wall clock, the shop next needs a cycle."""
        times = self.planner.wake if self._clock == "wall" else None, self._feed.wake if self._feed else None
        return min((time for time in times if time is not None), default=None)

    def has_stored(self, key: str) -> bool:
        return key in self._stored

    def present(self, now: int) -> int:
        """The shop's time when the wall clock is at `now`. Its own clock moves only with its cycles."""
        clock = self.planner.shop.header.clock
        return max(now, clock or 0) if clock is None or self._clock == "wall" else clock

    def shop_figures(self, time: int) -> ShopFigures:
        """The shop's figures as of its last cycle, without the jobs that have ended by `time`."""
        if self._figures is None or self._figures.expires <= time:
            self._figures = shop_figures(self.planner, time)
        return self._figures

    def copy(self, now: int) -> ShopCopy:
        """The shop for a what-if. That shares the checkpoint's bytes, so it costs little."""
        draft, awaits_solve = DraftState.of(self.planner), self.planner.awaits_solve
        return ShopCopy(self.name, self._defaults, dict(self._stored), draft, self.present(now), awaits_solve)

    def shadow_run(self) -> ShadowRun | None:
        """The last run of the shadow that the shop has now."""
        run = self.last_shadow_run
        return run if run is not None and run.shadow is self.planner.shop.shadow else None

    def restore(self) -> Planner:
        """Go back to the checkpoint."""
        if self._planner is not None and self._is_large:
            memory.release()
        shop = (
            storage.restore(self.name, self._defaults, self._stored)
            if self._stored
            else Shop(self.name, self._defaults)
        )
        self._planner, self._figures = Planner(shop, self._clock, background="daemon"), None
        self._planner.segment_bytes = self._segment_bytes
        return self._planner

    def work(self, events: Iterable[DecodedEvent], now: int, more: Callable[[], bool] = bool) -> CycleResult:
        """Apply the events and any finished solve, and decide. `now` is the wall clock.

        Only the last event may be a `shop.removed`. `more` tells whether further events are waiting.
        """
        cycle, self.at_rest = CycleResult(), False
        began, waiting, taken = time.thread_time(), iter(events), list[DecodedEvent]()
        has_solved = bool(self.outcomes)

        def taking() -> Iterator[DecodedEvent]:
            for event in waiting:
                taken.append(event)
                yield event

        if not self._attempt(cycle, taking(), now, more):
            self._recover(cycle, taken or list(islice(waiting, 1)), now)
        self.revision += bool(cycle.verdicts or cycle.state.keys() - {"header/"})
        if self._feed is not None and self._stored:
            self._forecast(self._feed, cycle, now, has_solved=has_solved)
        self._seconds = max(time.thread_time() - began, self._seconds * _FORGETTING)
        was_large, self._is_large = self._is_large, self.planner.shop.open_operations > _SLOW_OPERATIONS
        if cycle.verdicts and _removes_shop(*cycle.verdicts[-1]):
            self.rejections.clear(cycle)
            self.warnings.clear(cycle)
            self.actions.clear(cycle)
            if was_large:
                memory.release()
        else:
            self.rejections.add(cycle, cycle.output.rejections)
            self.warnings.add(cycle, cycle.new_warnings if self.is_open else ())
            self.actions.add(cycle, actions_among(cycle.verdicts, self.present(now)))
        return cycle

    def _forecast(self, feed: ForecastFeed, cycle: CycleResult, now: int, *, has_solved: bool) -> None:
        """A fault in forecasts costs the shop nothing else."""
        planner, state = self.planner, dict[str, bytes | None]()
        entries = (
            entry for one in cycle.output.segments for part in (one.commit, one.revoke) for entry in part
        )
        named = dict.fromkeys(entry.job for entry in entries)
        changed = (key.removeprefix("job/") for key in cycle.state if key.startswith("job/"))
        gone = [name for name in dict.fromkeys([*named, *changed]) if name not in planner.shop.jobs]
        feed.wake, feed.last_event = None, now if cycle.verdicts else feed.last_event
        try:
            cycle.forecasts += feed.close(planner, gone, now, state)
            if self.is_open and not self.is_loading:
                is_settled = not planner.awaits_solve or (has_solved and not cycle.verdicts)
                cycle.forecasts += feed.renew(planner, named, now, is_settled=is_settled)
            cycle.forecasts += feed.delete(planner.shop, now, state)
        except Exception:
            logger.exception("the shop's forecasts failed", shop=self.name)
            cycle.faults += 1
        self._store(cycle, state)

    def warn(self, cycle: CycleResult, code: str, message: str, origin: Origin) -> None:
        """Add a warning to a cycle that has been worked."""
        self.planner.warn(code, message, origin)
        added = CycleResult(self.planner.take_output())
        cycle.output.warnings += added.output.warnings
        self.warnings.add(cycle, added.new_warnings)

    def _recover(self, cycle: CycleResult, events: list[DecodedEvent], now: int) -> None:
        """Try the events one by one. Where none can be to blame, rest rather than fail again at once."""
        error = InputError("taktd failed to apply the event; the daemon's log has the cause", "internal")
        for event in events:
            if not self._attempt(cycle, [event], now):
                self.planner.reject(event.origin, error)
                cycle.output.rejections += self.planner.take_output().rejections
                cycle.verdicts.append((event, "rejected"))
        if not events:
            self.planner.wants_solve = False
            self.planner.wake = now + _REST_AFTER_FAULT if self._clock == "wall" else self.planner.wake

    def _attempt(
        self, cycle: CycleResult, events: Iterable[DecodedEvent], now: int, more: Callable[[], bool] = bool
    ) -> bool:
        planner, self._figures = self.planner, None
        try:
            policy_versions.date_inherited(planner.shop, now)
            if self._clock == "wall":
                planner.advance(now)
            verdicts = [(event, event.deliver(planner)) for event in events]
            self.is_loading = self._goes_on_loading(verdicts) and more() and planner.postpone()
            if not self.is_loading:
                self._decide(planner)
            changed = bool(self._stored) or any(_opens_shop(*one) for one in verdicts)
            state = storage.take_unsaved(planner.shop) if changed else {}
        except Exception:
            logger.exception("planning failed; the shop goes back to its checkpoint", shop=self.name)
            cycle.faults += 1
            self.restore()
            return False
        output = planner.take_output()
        cycle.output.segments += output.segments
        cycle.output.rejections += output.rejections
        cycle.output.warnings += output.warnings
        cycle.verdicts += verdicts
        self._store(cycle, state | {REMOVED_KEY: b"1" if changed and planner.shop.header.removed else None})
        return True

    def _goes_on_loading(self, verdicts: list[tuple[DecodedEvent, Verdict]]) -> bool:
        """A large shop that only gets new jobs is repaired less often, or its loading would be quadratic."""
        arrivals = (isinstance(event.content, JobDefinition) for event, _ in verdicts)
        return self._is_large and bool(verdicts) and all(arrivals) and time.monotonic() < self._repair_due

    def _decide(self, planner: Planner) -> None:
        began = time.monotonic()
        while self.outcomes:
            asker, outcome = self.outcomes.popleft()
            if asker is planner:
                planner.adopt(outcome)
        planner.decide()
        self._repair_due = time.monotonic() + _LOADING_PER_REPAIR * (time.monotonic() - began)

    def _store(self, cycle: CycleResult, state: dict[str, bytes | None]) -> None:
        for key, value in state.items():
            if value != self._stored.get(key):
                cycle.state[key] = value
                if value is None:
                    del self._stored[key]
                else:
                    self._stored[key] = value
