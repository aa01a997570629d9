"""From events to the pins of a step."""

from ...schemas.events import OperationEvent, OperationPinned
from .facts import Pin, Step
from .present import Present


def is_admissible(present: Present, step: Step, machine: str) -> bool:
    """Whether a pin may name the machine: one that can do the step, or that the floor has put it on."""
    places = present.published.places(step.key, present.clock)
    is_there = any(place and place.machine == machine for place in places)
    return present.layout.has(machine) and (is_there or machine in present.layout.options(step.operation))


def change(present: Present, step: Step, event: OperationEvent) -> None:
    """Pin the step, or lift its pin."""
    step.earlier_pin = None
    step.pin.change(present.clock, _pin(present, step, event) if isinstance(event, OperationPinned) else None)
    if not present.static and not step.is_wanted:
        doubt(present, step)


def _pin(present: Present, step: Step, event: OperationPinned) -> Pin | None:
    start, layout = present.instant(event.start), present.layout
    is_past = start is not None and layout.ceiling(start) < present.clock
    if not present.static and (is_past or event.machine not in layout.options(step.operation)):
        return None
    return Pin(event.machine, start)


def doubt(present: Present, step: Step) -> None:
    """From now on the step's pin may or may not hold."""
    step.earlier_pin = step.pin.latest or step.earlier_pin
    step.pin.change(present.clock, None)
