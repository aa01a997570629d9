"""Timing an order of moves: forward for starts, backward for latest starts."""

from ..constraints.calendars import Machine, Work
from ..placement import earliest_slot
from ..problem import NEVER, NONE, Ints
from ..runtime.compiled import loop, step
from .moves import MoveModel, Order, is_tied, operation_of, outside, ring_stop

BLENDS = 16


@step
def ready_time(model: MoveModel, operation: int, arrival: int) -> int:
    """When the operation's job lets it start, if the one before it ends at `arrival`."""
    move = model.moves[operation]
    return int(max(move.earliest, arrival + move.lag))


@step
def slot(
    model: MoveModel, operation: int, number: int, duration: int, ready: int, free: int, family: int
) -> tuple[int, int, int, int]:
    """Setup, setup start, start and end on a machine that is `free` after work of `family`."""
    machine, move = model.machines[number], model.moves[operation]
    if machine.is_plain:
        start = max(ready, free)
        return 0, start, start, start + duration
    breaks = model.breaks[machine.break_from : machine.break_to]
    downtime = model.downtime[machine.down_from : machine.down_to]
    stands = Machine(breaks, downtime, model.setups, machine.setup_table, 1, free, family)
    return earliest_slot(stands, Work(ready, duration, move.family, 0, move.pausable))


@step
def _next_slot(model: MoveModel, operation: int, time: int) -> tuple[int, int, int, int]:
    move = model.moves[operation]
    machine, ready = model.machines[move.machine], max(time, ready_time(model, operation, move.arrival))
    return slot(model, operation, move.machine, move.duration, ready, machine.free, machine.family)


@step
def _enter(model: MoveModel, operation: int, time: int) -> None:
    move = model.moves[operation]
    machine, source = model.machines[move.machine], model.machines[move.source]
    move.setup, move.setup_start, move.start, end = _next_slot(model, operation, time)
    source.free = max(source.free, move.start)
    machine.free = model.moves[operation + 1].arrival = end
    if not machine.is_plain and move.duration > 0:
        machine.family = move.family


@loop
def _ring_time(model: MoveModel, ring: Order) -> int:
    """The first instant that suits every move of a ring; NONE if one needs its machine empty for a setup."""
    time, tried = 0, NONE
    while time > tried:
        tried = time
        for entry in ring:
            setup, _, time, _ = _next_slot(model, operation_of(entry), time)
            if setup > 0:
                return NONE
    return time


@loop
def time_moves(model: MoveModel, order: Order) -> bool:
    """Start every move as early as it can. Returns whether all rings can turn."""
    for machine in model.machines:
        machine.free, machine.family = machine.base_free, machine.base_family
    time, stop = 0, 0
    for position in range(len(order)):
        if position >= stop:
            time = 0
            if is_tied(order[position]):
                stop = ring_stop(order, position)
                time = _ring_time(model, order[position:stop])
                if time == NONE:
                    return False
        _enter(model, operation_of(order[position]), time)
    return True


@step
def makespan(model: MoveModel) -> int:
    """When the last machine with work to do is free, after `time_moves`."""
    last = 0
    for machine in model.machines:
        if machine.free > machine.base_free or machine.weight > 0:
            last = max(last, machine.free)
    return last


@step
def _latest_for_job(model: MoveModel, operation: int, by_job: int) -> int:
    move, following = model.moves[operation], model.moves[operation + 1]
    span = following.arrival - move.start
    if not move.is_last:
        latest = following.latest - following.lag - span
    else:
        latest = move.start if by_job else model.machines[move.machine].needed - span
    return int(min(latest, max(move.pin, move.start)))


@loop
def find_latest(model: MoveModel, order: Order, horizon: int, by_job: int) -> None:
    """How late each move of a timed order may start, without delaying any job if `by_job`, else without any
    machine finishing later than both it does and `horizon`."""
    for machine in model.machines:
        machine.needed = max(machine.free, horizon)
    model.machines[outside(model)].needed = NEVER
    stop = len(order)
    while stop > 0:
        first = stop - 1
        latest = _latest_for_job(model, operation_of(order[first]), by_job)
        while first > 0 and is_tied(order[first - 1]):
            first -= 1
            latest = min(latest, _latest_for_job(model, operation_of(order[first]), by_job))
        if first == stop - 1:
            latest = min(latest, model.machines[model.moves[operation_of(order[first])].source].needed)
        for entry in order[first:stop]:
            move = model.moves[operation_of(entry)]
            move.latest = latest
            model.machines[move.machine].needed = latest - (move.start - move.setup_start)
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
def blended(model: MoveModel, operation: int, blend: int) -> int:
    """A key for the time `blend / BLENDS` of the way from a move's start to its latest start.

    Sorted by these an order is the same plan, but other gaps overlap, and so other insertions are found.
    """
    move = model.moves[operation]
    return int(move.start * (BLENDS - blend) + move.latest * blend)


@step
def recent_start(model: MoveModel, order: Order, admissions: int, most: int) -> int:
    """The position of the last but so many jobs to enter the shop, with no more than `most` moves behind."""
    position = len(order)
    while position > max(0, len(order) - most) and admissions > 0:
        position -= 1
        admissions -= model.moves[operation_of(order[position])].source == outside(model)
    return ring_stop(order, position - 1) if position > 0 else 0


@loop
def settle(model: MoveModel, order: Order) -> None:
    """Make the first moves of a plan part of the base, from which the others are timed."""
    time_moves(model, order)
    for entry in order:
        move = model.moves[operation_of(entry)]
        if model.machines[move.source].occupant == operation_of(entry) - 1:
            model.machines[move.source].occupant = NONE
        model.machines[move.machine].occupant = NONE if move.is_last else operation_of(entry)
    for machine in model.machines:
        machine.base_free, machine.base_family = machine.free, machine.family
    model.machines[outside(model)].base_free = 0
