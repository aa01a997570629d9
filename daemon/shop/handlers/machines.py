"""`machine.down` and `machine.up`."""

from ....schemas.checkpoint import FOREVER
from ....schemas.events import MachineDown
from ..settling import settle
from ..shop import Shop

_KEPT_DOWNTIMES = 64
"""How many past downtimes a machine remembers, to explain late jobs."""


def go_down(shop: Shop, event: MachineDown, time: int) -> None:
    """Add downtime. A breakdown of a machine that is down already replaces the end of that downtime.

    One that is told after its own `machine.up` ends there.
    """
    machine, instant = shop.machine(event.machine), shop.layout.instant
    start = time if event.from_ is None else instant(event.from_, "from")
    end = FOREVER if event.until is None else instant(event.until, "until")
    if event.from_ is None:
        end_downtime(shop, event.machine, time)
        end = min(end, machine.up_at) if machine.up_at > start else end
    spans = sorted([*machine.downtime, (start, end)])
    past = [span for span in spans if span[1] < shop.clock]
    machine.downtime = past[-_KEPT_DOWNTIMES:] + [span for span in spans if span[1] >= shop.clock]
    shop.touch(machine)
    settle(shop, "machine_down")


def come_up(shop: Shop, machine: str, time: int) -> None:
    """End the machine's downtime."""
    end_downtime(shop, machine, time)
    shop.machines[machine].up_at = max(shop.machines[machine].up_at, time)
    settle(shop, "machine_up")


def end_downtime(shop: Shop, name: str, time: int) -> None:
    """End, at `time`, the downtime that is in force then."""
    machine = shop.machine(name)
    machine.downtime = [(start, time if start <= time < end else end) for start, end in machine.downtime]
    shop.touch(machine)
