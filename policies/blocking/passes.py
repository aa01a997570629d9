"""The passes over an order of moves: forward for starts, backward for latest starts."""

from ..availability import fit
from ..compiled import loop, step
from ..problem import NEVER, NONE, Ints
from ..slots import setup_between
from .track import Order, Track, outside, ring_stop

BLENDS = 16


@step
def ready_time(track: Track, operation: int, arrival: int) -> int:
    """When the operation's job lets it start, if the one before it ends at `arrival`."""
    move = track.moves[operation]
    return int(max(move.earliest, arrival + move.lag))


@step
def slot(
    track: Track, operation: int, number: int, duration: int, ready: int, free: int, family: int
) -> tuple[int, int, int, int]:
    """Setup, setup start, start and end on a machine that is `free` after work of `family`."""
    machine, move = track.machines[number], track.moves[operation]
    if machine.is_plain:
        start = max(ready, free)
        return 0, start, start, start + duration
    setup = setup_between(track.setups, machine.setup_table, family, move.family) if duration > 0 else 0
    breaks = track.breaks[machine.break_from : machine.break_to]
    downtime = track.downtime[machine.down_from : machine.down_to]
    setup_start, start, end = fit(breaks, downtime, free, ready, setup, duration, move.pausable)
    return setup, setup_start, start, end


@step
def _next_slot(track: Track, operation: int, time: int) -> tuple[int, int, int, int]:
    move = track.moves[operation]
    machine, ready = track.machines[move.machine], max(time, ready_time(track, operation, move.arrival))
    return slot(track, operation, move.machine, move.duration, ready, machine.free, machine.family)


@step
def _enter(track: Track, operation: int, time: int) -> None:
    move = track.moves[operation]
    machine, source = track.machines[move.machine], track.machines[move.source]
    move.setup, move.setup_start, move.start, end = _next_slot(track, operation, time)
    source.free = max(source.free, move.start)
    machine.free = track.moves[operation + 1].arrival = end
    if not machine.is_plain and move.duration > 0:
        machine.family = move.family


@loop
def _ring_time(track: Track, ring: Order) -> int:
    """The first instant that suits every move of a ring; NONE if one needs its machine empty for a setup."""
    time, tried = 0, NONE
    while time > tried:
        tried = time
        for entry in ring:
            setup, _, time, _ = _next_slot(track, entry >> 1, time)
            if setup > 0:
                return NONE
    return time


@loop
def time_moves(track: Track, order: Order) -> bool:
    """Start every move as early as it can. Returns whether all rings can turn."""
    for machine in track.machines:
        machine.free, machine.family = machine.base_free, machine.base_family
    time, stop = 0, 0
    for position in range(len(order)):
        if position >= stop:
            time = 0
            if order[position] & 1:
                stop = ring_stop(order, position)
                time = _ring_time(track, order[position:stop])
                if time == NONE:
                    return False
        _enter(track, order[position] >> 1, time)
    return True


@step
def makespan(track: Track) -> int:
    """When the last machine with work to do is free, after `time_moves`."""
    last = 0
    for machine in track.machines:
        if machine.free > machine.base_free or machine.weight > 0:
            last = max(last, machine.free)
    return last


@step
def _latest_for_job(track: Track, operation: int, by_job: int) -> int:
    move, following = track.moves[operation], track.moves[operation + 1]
    span = following.arrival - move.start
    if not move.is_last:
        latest = following.latest - following.lag - span
    else:
        latest = move.start if by_job else track.machines[move.machine].needed - span
    return int(min(latest, max(move.pin, move.start)))


@loop
def find_latest(track: Track, order: Order, horizon: int, by_job: int) -> None:
    """How late each move of a timed order may start, without delaying any job if `by_job`, else without any
    machine finishing later than both it does and `horizon`."""
    for machine in track.machines:
        machine.needed = max(machine.free, horizon)
    track.machines[outside(track)].needed = NEVER
    stop = len(order)
    while stop > 0:
        first = stop - 1
        latest = _latest_for_job(track, order[first] >> 1, by_job)
        while first > 0 and order[first - 1] & 1:
            first -= 1
            latest = min(latest, _latest_for_job(track, order[first] >> 1, by_job))
        if first == stop - 1:
            latest = min(latest, track.machines[track.moves[order[first] >> 1].source].needed)
        for entry in order[first:stop]:
            move = track.moves[entry >> 1]
            move.latest = latest
            track.machines[move.machine].needed = latest - (move.start - move.setup_start)
        stop = first


@loop
def sort_by_keys(keys: Ints, order: Order) -> None:
    """Sort an order that is nearly sorted, and keep ties as they are. The keys are by position."""
    for position in range(len(order)):
        entry, key, place = order[position], keys[position], position
        while place > 0 and keys[place - 1] > key:
            keys[place], order[place] = keys[place - 1], order[place - 1]
            place -= 1
        keys[place], order[place] = key, entry


@step
def blended(track: Track, operation: int, blend: int) -> int:
    """A key for the time `blend / BLENDS` of the way from a move's start to its latest start.

    Sorted by these an order is the same plan, but other gaps overlap, and so other insertions are found.
    """
    move = track.moves[operation]
    return int(move.start * (BLENDS - blend) + move.latest * blend)


@step
def recent_start(track: Track, order: Order, admissions: int, most: int) -> int:
    """The position of the last but so many jobs to enter the shop, with no more than `most` moves behind."""
    position = len(order)
    while position > max(0, len(order) - most) and admissions > 0:
        position -= 1
        admissions -= track.moves[order[position] >> 1].source == outside(track)
    return ring_stop(order, position - 1) if position > 0 else 0


@loop
def settle(track: Track, order: Order) -> None:
    """Make the first moves of a plan part of the base, from which the others are timed."""
    time_moves(track, order)
    for entry in order:
        move = track.moves[entry >> 1]
        if track.machines[move.source].occupant == (entry >> 1) - 1:
            track.machines[move.source].occupant = NONE
        track.machines[move.machine].occupant = NONE if move.is_last else entry >> 1
    for machine in track.machines:
        machine.base_free, machine.base_family = machine.free, machine.family
    track.machines[outside(track)].base_free = 0
