"""From the events about resources and materials to their facts."""

from ...schemas.events import MaterialUpdated, ResourceUpdated
from .facts import CapacityChange, Change, Stock, millionths
from .layout import Layout
from .present import Present, Refused
from .timeline import FOREVER


def update_resource(present: Present, event: ResourceUpdated) -> None:
    """Lay a change over the others. One with no end goes under the later ones that have an end."""
    since = present.time if event.from_ is None else present.readings(event.from_)[0]
    until = FOREVER
    if event.until is not None:
        earlier, later = present.readings(event.until)
        until = earlier if earlier > since else later
    if until < since or not (present.knows_rejections or event.resource in present.layout.resources):
        raise Refused
    timeline = present.facts.capacities[event.resource]
    above = [one for one in timeline.latest if until == FOREVER > one.until and one.since > since]
    below = [one for one in timeline.latest if one not in above]
    change = CapacityChange(since, until, event.capacity, present.clock)
    timeline.change(present.clock, (*below, change, *above))
    present.facts.changes.append(Change(present.clock, [], resource=event.resource))
    if since < present.clock:
        present.correct_the_past()


def follow_layout(present: Present, new: Layout) -> None:
    """A resource that leaves loses its changes. A new capacity ends those that hold until further notice."""
    old, clock = present.layout.resources, present.clock
    for name, timeline in present.facts.capacities.items():
        if name in old and name not in new.resources:
            timeline.change(clock, ())
        elif name in old and old[name].capacity != new.resources[name].capacity:
            ended = (one._replace(until=clock) if one.until == FOREVER else one for one in timeline.latest)
            timeline.change(clock, tuple(ended))


def update_material(present: Present, event: MaterialUpdated) -> None:
    """A count takes in the deliveries that were due. A list of deliveries replaces those that were not."""
    timeline = present.facts.stocks[event.material]
    old = timeline.latest
    arrived = [one for one in old.deliveries if one[0] <= present.time]
    expected = [one for one in old.deliveries if one[0] > present.time]
    if event.deliveries is not None:
        expected = [(present.readings(one.time)[0], millionths(one.quantity)) for one in event.deliveries]
    if event.stock is None:
        stock = old._replace(deliveries=sorted(arrived + expected))
    else:
        stock = Stock(millionths(event.stock), present.time, present.clock, sorted(expected))
    timeline.change(present.clock, stock)
    present.facts.changes.append(Change(present.clock, [], material=event.material))
