"""The segment that tells consumers what has changed since the last one."""

from itertools import pairwise

from ...schemas.checkpoint import OperationState
from ...schemas.segments import Commitment, Revocation, Segment
from ...schemas.values import from_micros
from .shop import Change, Shop, line_order, slot_of

_ENTRY_BYTES = 500
"""A bound on an entry but for its three ids, of which JSON may spell each character in six bytes."""
_SEQ_BYTES = 20


def _commitment(shop: Shop, operation: OperationState, change: Change) -> Commitment:
    slot, leave = slot_of(operation), operation.leave if shop.layout.is_blocking else None
    return Commitment(
        job=operation.job,
        operation=operation.id,
        machine=slot.machine,
        setup_start=from_micros(slot.setup_start) if slot.setup_start < slot.start else None,
        start=from_micros(slot.start),
        end=from_micros(slot.end),
        leave=None if leave is None else from_micros(leave),
        resources=slot.resources() or None if slot.uses else None,
        setup_resources=slot.resources(in_setup=True) or None if slot.uses else None,
        reason=change.reason if change.published or change.urgent else None,
    )


def _loses_slot(operation: OperationState, change: Change) -> bool:
    before, after = change.published, operation.slot
    return before is not None and (change.interrupted or after is None or after.machine != before.machine)


def _passes_history(shop: Shop, operation: OperationState, change: Change) -> bool:
    """Whether a report has moved the operation's start among work that is no longer in its line."""
    before, after = change.published, operation.slot
    if before is None or after is None or before.start == after.start or not operation.started:
        return False
    archived_until = shop.machines[after.machine].free
    return min(before.start, after.start) < archived_until != before.end


def _out_of_order(shop: Shop, machine: str) -> list[OperationState]:
    """The changed operations to revoke, so that the others keep their published order on the machine."""
    places: dict[OperationState, tuple[int, int, int]] = {}
    for operation in shop.lines[machine]:
        change = shop.changes.get(operation)
        if not all(map(shop.takes_machine, filter(None, (operation.slot, change and change.published)))):
            continue
        if change is None:
            places[operation] = line_order(operation)
        elif change.published is not None and not _loses_slot(operation, change):
            places[operation] = change.published.start, change.published.end, change.rank
    if all(first <= second for first, second in pairwise(places.values())):
        return []
    jumpers = []
    changed = [operation for operation in places if operation in shop.changes]
    for operation in sorted(changed, key=lambda one: (not one.started, one.pin is None)):
        now, before = line_order(operation), places[operation]
        if any((line_order(other) < now) != (place < before) for other, place in places.items()):
            jumpers.append(operation)
            del places[operation]
    return jumpers


def next_segment(shop: Shop, causes: list[str]) -> Segment | None:
    """Publish the changes, if they come to anything."""
    shop.sort_lines()
    changes = shop.changes
    shifted = {slot_of(one).machine for one, change in changes.items() if one.slot and change.published}
    revoked = {operation for operation, change in changes.items() if _loses_slot(operation, change)}
    revoked.update(one for one, change in changes.items() if _passes_history(shop, one, change))
    revoked.update(operation for machine in shifted for operation in _out_of_order(shop, machine))
    placed = [
        one
        for one, change in changes.items()
        if one.slot and (one in revoked or change.restated or one.slot != change.published)
    ]
    shop.changes = {}
    if not revoked and not placed:
        return None
    shop.header.seq += 1
    return Segment(
        shop=shop.name,
        seq=shop.header.seq,
        time=from_micros(shop.clock),
        policy=shop.policy_state.version,
        causes=causes,
        revoke=[
            Revocation(job=one.job, operation=one.id, reason=change.reason)
            for one, change in changes.items()
            if one in revoked
        ],
        commit=[_commitment(shop, one, changes[one]) for one in sorted(placed, key=line_order)],
    )


def in_parts(shop: Shop, segment: Segment, most_bytes: float) -> list[Segment]:
    """The segment, or where it is too large, several that come to the same when applied in order."""
    entries: list[Revocation | Commitment] = [*segment.revoke, *segment.commit]
    held = sum(len(one.resources or ()) + len(one.setup_resources or ()) for one in segment.commit)
    if (len(entries) + len(segment.causes) + held) * (_ENTRY_BYTES + 18 * shop.limits.id_length) < most_bytes:
        return [segment]
    empty = segment.model_copy(update={"revoke": [], "commit": [], "more": True})
    room = most_bytes - len(empty.encode()) - _SEQ_BYTES
    groups: list[list[Revocation | Commitment]] = [[]]
    size = 0
    for entry in entries:
        own = len(entry.encode()) + 1
        if groups[-1] and size + own > room:
            groups.append([])
            size = 0
        groups[-1].append(entry)
        size += own
    shop.header.seq += len(groups) - 1
    return [
        empty.model_copy(
            update={
                "seq": seq,
                "revoke": [entry for entry in group if isinstance(entry, Revocation)],
                "commit": [entry for entry in group if isinstance(entry, Commitment)],
                "more": seq < shop.header.seq or None,
            }
        )
        for seq, group in enumerate(groups, segment.seq)
    ]
