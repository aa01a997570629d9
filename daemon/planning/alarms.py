"""When a shop needs a decision though no event comes and no work is due."""

from ...schemas.values import span_micros
from ..shop.history import KEPT_TIME, last_news
from ..shop.shop import Shop, slot_of
from .holding import LEAP


def alarms(shop: Shop) -> list[int]:
    """When a held event expires, history can be forgotten, or the floor is overdue with a report."""
    patience = span_micros(shop.policy.retain.tolerance) + 1
    times = [held.until for held in shop.held if held.job != LEAP]
    lines = [line for line in shop.lines.values() if line]
    if lines:
        times.append(max(max(last_news(one), one.leave or 0) for line in lines for one in line) + KEPT_TIME)
    for line in lines if shop.layout.reported else ():
        for operation in (one for one in line if not one.completed):
            slot = slot_of(operation)
            times.append(slot.end + 1 if operation.started else slot.start + patience)
    return [time for time in times if time > shop.clock]
