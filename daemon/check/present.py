"""Where the reading of a shop's events stands."""

from dataclasses import dataclass
from datetime import datetime

from ...schemas.values import to_micros
from .durations import Durations
from .facts import Change, Facts, Step
from .layout import Layout
from .published import Published


class Refused(Exception):
    """No planner can have applied the event."""


@dataclass
class Present:
    """The `facts` so far, the shop's `clock`, and the `time` of the event in hand.

    A `static` instance has no segments, and its events all take effect just before the origin.
    """

    facts: Facts
    published: Published
    static: bool
    clock: int
    time: int
    knows_rejections: bool = False
    """The events that are not known to be rejected were accepted."""

    @property
    def layout(self) -> Layout:
        return self.facts.layouts.latest

    @property
    def is_late(self) -> bool:
        return self.time < self.clock

    def readings(self, instant: datetime, layout: Layout | None = None) -> tuple[int, int]:
        """The earlier and the later instant, which differ in the hour that autumn repeats."""
        zone = instant.tzinfo or (layout or self.layout).zone
        if zone is None:
            raise Refused
        first, second = (to_micros(instant.replace(tzinfo=zone, fold=fold)) for fold in (0, 1))
        return first, max(first, second)

    def instant(self, instant: datetime | None) -> int | None:
        return None if instant is None else self.readings(instant)[0]

    def has_had(self, machine: str) -> bool:
        """Whether the machine is in the shop or was removed from it, so that events may still name it."""
        facts = self.facts
        is_named = machine in facts.named_machines or bool(facts.downtimes[machine].all)
        return (
            self.layout.has(machine) or is_named or any(one.names(machine) for one in facts.layouts.versions)
        )

    def refuse_if_blocking(self) -> None:
        if self.layout.blocks:
            raise Refused

    def review(self, steps: list[Step]) -> None:
        """Have the steps examined again once the event binds."""
        self.facts.changes.append(Change(self.clock, steps))

    def correct_the_past(self) -> None:
        """Note that the event may overturn what was assumed."""
        self.facts.corrections.append(self.clock)

    def revise(self, step: Step, durations: Durations, *, always: bool = False, surely: bool = False) -> None:
        """Give the step new durations, unless they are the old and not `always` to be noted.

        Unless that is `surely` so, a step that may be over may also keep the old ones.
        """
        old = step.durations.latest
        if always or durations != old:
            is_sure = surely or self.static or not self.may_be_over(step)
            step.durations.change(self.clock, durations if is_sure else durations.either(old))
            self.correct_the_past()

    def may_be_over(self, step: Step) -> bool:
        """Whether a planner may take the step to be finished or gone, and so pass over news of it."""
        places, report = self.published.places(step.key, self.clock), step.last_report(self.clock)
        return (
            any(place and place.end <= self.layout.ceiling(self.clock) for place in places)
            or (report is not None and report.completed)
            or not step.is_wanted
        )
