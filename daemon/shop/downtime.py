"""A machine's stops, sorted by what they mean for planning."""

from ...policies.problem import Ints
from ...schemas.checkpoint import FOREVER, MachineState
from .layout import Layout
from .spans import NO_SPANS, merged, union


class Downtime:
    """The stops that a machine has under one layout, rounded outward to ticks."""

    def __init__(self, layout: Layout, machine: MachineState) -> None:
        self.stops, self._layout, self._machine = machine.downtime, layout, machine.id
        tick = layout.tick
        spans = {stop: (stop.start // tick * tick, min(FOREVER, layout.up(stop.end))) for stop in self.stops}
        felt = {stop: span for stop, span in spans.items() if not layout.is_closed(machine.id, *span)}
        self.all, self.in_open_time = merged(spans.values()), merged(felt.values())
        self.breakdowns = merged(span for stop, span in felt.items() if not stop.planned)
        """Those that no work may be planned across."""
        self._planned = merged(span for stop, span in felt.items() if stop.planned)
        self._calendar, self._breaks = NO_SPANS, self._planned

    def breaks(self) -> Ints:
        """What pausable work stops over: the breaks of the calendar, and the planned stops."""
        if (calendar := self._layout.breaks(self._machine)) is not self._calendar:
            self._calendar, self._breaks = calendar, union(calendar, self._planned)
        return self._breaks
