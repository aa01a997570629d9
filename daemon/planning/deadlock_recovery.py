"""What a blocking shop does about jobs that its draft had to park, and to keep a way out for the others."""

import numpy as np

from ...schemas.checkpoint import OperationState
from ...schemas.errors import quote
from ..shop.blocking import exit_order
from ..shop.blocking.occupancy import holders, set_aside
from ..shop.committed_repair import repair_committed
from ..shop.shop import Shop, is_committed
from . import pins
from .draft import Draft
from .output import Output
from .planned_problem import PlannedProblem


def repair_without_deadlock(shop: Shop, draft: Draft, output: Output) -> PlannedProblem | None:
    """The draft, once no job is in a deadlock, and none that cannot finish is due to enter."""
    while True:
        planned = draft.repair()
        if draft.parked.deadlocked:
            _break_deadlock(shop, draft.parked.deadlocked, output)
        elif not _keep_out(shop, draft.parked.jobs):
            return planned


def _keep_out(shop: Shop, parked: list[str]) -> bool:
    """Revoke the work of parked jobs that are not in the shop yet; return whether there was any."""
    inside = holders(shop, shop.has_begun) if parked else {}
    outside = (shop.jobs[name] for name in parked if name not in inside)
    work = [one for job in outside for one in job.operations if one.slot and not shop.has_begun(one)]
    for operation in work:
        shop.revoke(operation, "cannot_finish")
    if work:
        repair_committed(shop, "cannot_finish")
    return bool(work)


def _break_deadlock(shop: Shop, jobs: list[str], output: Output) -> None:
    """Take the mildest step that is left: plan all anew, lift a pin, or set the newest job aside."""
    names = ", ".join(map(quote, jobs))
    if shop.revoke_unbegun("no_way_out"):
        return
    if diverted := [one for name in jobs for one in shop.jobs[name].operations if _is_pinned_away(one)]:
        why = f"jobs {names} would wait for each other's machines"
        output.reject(shop.name, *pins.break_newest(shop, diverted, "machine", lambda _: why))
        return
    stay = holders(shop, is_committed)[jobs[-1]]
    set_aside(shop, stay, shop.now)
    if stay.work is not None:
        shop.announce(stay.work, "deadlock")
    shop.warnings.add(
        "deadlock",
        f"deadlock: jobs {names} wait for each other's machines; take job {quote(stay.job)} off machine "
        f"{quote(stay.machine)} as soon as its work there is done, and set it aside until its next operation",
    )


def _is_pinned_away(operation: OperationState) -> bool:
    """Whether a pin keeps the operation from its machine on the way out."""
    pin, turn = operation.pin, operation.turn
    return pin is not None and turn is not None and pin.machine != turn.machine


def keep_exit_order(shop: Shop, planned: PlannedProblem) -> None:
    """Store the plan for the jobs that the committed work leaves on machines. Parked ones go last."""
    jobs = (shop.jobs[name] for name in holders(shop, is_committed))
    left = [one for job in jobs for one in job.operations if one.slot is None]
    slots = planned.slots(np.isin(planned.serials, [one.serial for one in left]))
    machines = {operation: slot.machine for operation, slot in slots}
    exit_order.store_exit_order(
        shop, [*machines.items(), *exit_order.in_turn(one for one in left if one not in machines)]
    )
