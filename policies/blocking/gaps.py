"""Where a machine is empty in an order of moves.

A move may enter a gap, and leave it, at any position from `open` to `close`. The move at `close` ends the
gap; a machine's last gap has no such move.
"""

from ..compiled import loop, step
from ..problem import NEVER, NONE
from .track import Order, Track, outside, ring_stop


@step
def _open(track: Track, number: int, position: int, time: int, chain: int) -> None:
    machine = track.machines[number]
    gap = track.gaps[machine.gap]
    gap.open, gap.opened, gap.family, gap.chain = position, time, machine.family, chain


@step
def _close(
    track: Track, number: int, position: int, times: tuple[int, int], family: int, price: float
) -> None:
    gap = track.gaps[track.machines[number].gap]
    gap.close, gap.closer_family, gap.price, gap.toll = position, family, price, 0.0
    gap.closer_start, gap.closer_latest = times


@step
def _chain_start(track: Track, order: Order, position: int, chain: int) -> int:
    """The first of the adjacent moves, up to this one, that one more move could tie into a ring.

    Each enters the machine that the one before it leaves, and no two are of one job.
    """
    operation = order[position] >> 1
    move = track.moves[operation]
    move.position = position
    if order[position] & 1 or move.source == move.machine or move.source == outside(track):
        return NEVER
    if chain == NEVER or track.moves[order[position - 1] >> 1].source != move.machine:
        return position
    before = track.moves[operation - 1].position
    return before + 1 if chain <= before < position and order[before] >> 1 == operation - 1 else chain


@loop
def list_gaps(track: Track, order: Order, price: float, bounded: int) -> None:
    """List the gaps of an order that has its starts and latest starts.

    A tick's delay of the move that ends a gap costs `price`. If `bounded`, a last gap ends like the others,
    at the time by which its machine was needed to finish; if not, a tick more costs the machine's weight.
    """
    horizon = 0
    for number, machine in enumerate(track.machines):
        machine.gap, machine.family = machine.first_gap, machine.base_family
        _open(track, number, 0, machine.base_free, NEVER)
        horizon = max(horizon, machine.free if machine.weight > 0 else 0)
    first, chain = 0, NEVER
    while first < len(order):
        stop = ring_stop(order, first)
        if track.swaps:
            chain = _chain_start(track, order, first, chain)
        for entry in order[first:stop]:
            _open(track, track.moves[entry >> 1].source, stop, track.moves[entry >> 1].start, chain)
        for entry in order[first:stop]:
            move = track.moves[entry >> 1]
            machine = track.machines[move.machine]
            if move.source != move.machine:
                _close(track, move.machine, first, (move.start, move.latest), move.family, price)
                machine.gap += 1
            if move.duration > 0:
                machine.family = move.family
            if move.is_last:
                _open(track, move.machine, stop, track.moves[(entry >> 1) + 1].arrival, NEVER)
        first = stop
    for number, machine in enumerate(track.machines):
        times = machine.free, horizon if bounded else NEVER
        _close(track, number, len(order), times, NONE, price if bounded else machine.weight)
