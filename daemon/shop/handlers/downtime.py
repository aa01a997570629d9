"""`machine.down`, `machine.up` and `downtime.cancelled`."""

from collections.abc import Iterable

from ....schemas.checkpoint import FOREVER, MachineState, Stop
from ....schemas.errors import quote, suggest
from ....schemas.events import DowntimeCancelled, MachineDown
from ....schemas.values import spell
from ..committed_repair import repair_committed
from ..shop import Shop

_KEPT_DOWNTIMES = 64
"""How many past downtimes a machine remembers, to explain late jobs."""


def go_down(shop: Shop, event: MachineDown, time: int) -> None:
    """Add a stop, or move the one that the event means. One told after its `machine.up` ends there."""
    machine, instant = shop.machine(event.machine), shop.layout.instant
    start = time if event.from_ is None else instant(event.from_, "from")
    end = FOREVER if event.until is None else instant(event.until, "until")
    if event.from_ is None and machine.up_at > start:
        end = min(end, machine.up_at)
    stop = Stop(start, end, event.downtime, bool(event.planned))
    if event.downtime is not None:
        stops = _moved(machine, stop, event, time)
    elif event.from_ is None:
        stops = [*(one if one.name else _ended(one, time) for one in machine.downtime), stop]
    else:
        stops = _restated(shop, machine, stop)
    _set(shop, machine, stops)
    repair_committed(shop, "machine_down")


def _moved(machine: MachineState, stop: Stop, event: MachineDown, time: int) -> list[Stop]:
    """The stops with a named one in its new place. What has passed of it stays, unless that is corrected."""
    others = [one for one in machine.downtime if one.name != stop.name]
    old = next((one for one in machine.downtime if one.name == stop.name), None)
    if old is None:
        return [*others, stop]
    stop = stop._replace(planned=old.planned if event.planned is None else event.planned)
    if event.from_ is None and old.start <= time < old.end:
        return [*others, stop._replace(start=old.start)]
    if old.start < time <= stop.start:
        others.append(_ended(old, time)._replace(name=None))
    return [*others, stop]


def _restated(shop: Shop, machine: MachineState, stop: Stop) -> list[Stop]:
    """The stops with one that has no name, in place of any other such that begins with it."""
    alike = [one for one in machine.downtime if one.name is None and one.start == stop.start < one.end]
    if any(one.end != stop.end for one in alike):
        shop.warnings.add(
            "downtime_replaced",
            f"the stop of machine {quote(machine.id)} from {spell(stop.start)} replaces one that began then "
            "too; to keep both, name them with `downtime`",
        )
    return [*(one for one in machine.downtime if one not in alike), stop]


def cancel_downtime(shop: Shop, event: DowntimeCancelled, time: int) -> bool:
    """Withdraw what is still ahead of a named stop; return whether there was any."""
    stops = shop.machines[event.machine].downtime if event.machine in shop.machines else []
    stop = next((one for one in stops if one.name == event.downtime), None)
    what = f"stop {quote(event.downtime)} of machine {quote(event.machine)}"
    if stop is None:
        hint = suggest(event.downtime, (one.name for one in stops if one.name))
        shop.warnings.add("unknown_name", f"there is no {what} to cancel{hint}")
        return False
    if stop.end <= time:
        shop.warnings.add("no_effect", f"{what} ended at {spell(stop.end)}, before it was cancelled")
        return False
    passed = [_ended(stop, time)._replace(name=None)] if stop.start < time else []
    _set(shop, shop.machines[event.machine], [*(one for one in stops if one is not stop), *passed])
    repair_committed(shop, "downtime_cancelled")
    return True


def come_up(shop: Shop, name: str, time: int) -> None:
    """End the machine's downtime."""
    machine = shop.machine(name)
    ahead = [stop for stop in machine.downtime if time < stop.start < stop.end]
    if ahead and not any(stop.start <= time <= stop.end for stop in machine.downtime):
        shop.warnings.add(
            "no_effect",
            f"machine {quote(name)} is not down at {spell(time)}, and its stop from {spell(ahead[0].start)} "
            "stays; to move or withdraw a stop, name it with `downtime`",
        )
    end_downtime(shop, name, time)
    machine.up_at = max(machine.up_at, time)
    repair_committed(shop, "machine_up")


def end_downtime(shop: Shop, name: str, time: int) -> None:
    """End, at `time`, the stops that are in force then."""
    machine = shop.machine(name)
    if (stops := [_ended(stop, time) for stop in machine.downtime]) != machine.downtime:
        machine.downtime = stops
    shop.touch(machine)


def _ended(stop: Stop, time: int) -> Stop:
    return stop._replace(end=time) if stop.start <= time < stop.end else stop


def _set(shop: Shop, machine: MachineState, stops: Iterable[Stop]) -> None:
    ordered = sorted(stops, key=lambda stop: (stop.start, stop.end))
    past = [stop for stop in ordered if stop.end < shop.clock]
    machine.downtime = past[-_KEPT_DOWNTIMES:] + [stop for stop in ordered if stop.end >= shop.clock]
    shop.touch(machine)
