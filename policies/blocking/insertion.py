"""Taking a job out of an order of moves, and finding the cheapest way to put one in.

A gap is where a machine is empty. A move may enter it, and leave it, at any position from `open` to `close`.
The move at `close` ends the gap; a machine's last gap has no such move.

A job needs a gap for each operation, such that it can leave each gap for the next. A dynamic programme
keeps one label per operation and gap: the cheapest way found to get there. Its cost is an estimate, since
it does not follow a delay that it causes through the other jobs.
"""

from typing import NamedTuple

from ..constraints.setups import setup_between
from ..problem import NEVER, NONE
from ..runtime.compiled import loop, signed, step
from .moves import LABELS_PER_OPTION, MoveModel, Order, assign, is_tied, operation_of, outside, ring_stop
from .timing import ready_time, slot

_MISSED_PIN = 1e4


@step
def _open(model: MoveModel, number: int, position: int, time: int, chain: int) -> None:
    machine = model.machines[number]
    gap = model.gaps[machine.gap]
    gap.open, gap.opened, gap.family, gap.chain = position, time, machine.family, chain


@step
def _close(
    model: MoveModel, number: int, position: int, times: tuple[int, int], family: int, price: float
) -> None:
    gap = model.gaps[model.machines[number].gap]
    gap.close, gap.closer_family, gap.price, gap.noise_price = position, family, price, 0.0
    gap.closer_start, gap.closer_latest = times


@step
def _chain_start(model: MoveModel, order: Order, position: int, chain: int) -> int:
    """The first of the adjacent moves, up to this one, that one more move could tie into a ring.

    Each enters the machine that the one before it leaves, and no two are of one job.
    """
    operation = operation_of(order[position])
    move = model.moves[operation]
    move.position = position
    if is_tied(order[position]) or move.source == move.machine or move.source == outside(model):
        return NEVER
    if chain == NEVER or model.moves[operation_of(order[position - 1])].source != move.machine:
        return position
    before = model.moves[operation - 1].position
    return (
        before + 1 if chain <= before < position and operation_of(order[before]) == operation - 1 else chain
    )


@loop
def list_gaps(model: MoveModel, order: Order, price: float, bounded: int) -> None:
    """List the gaps of an order that has its starts and latest starts.

    A tick's delay of the move that ends a gap costs `price`. If `bounded`, a last gap ends like the others,
    at the time by which its machine was needed to finish; if not, a tick more costs the machine's weight.
    """
    horizon = 0
    for number, machine in enumerate(model.machines):
        machine.gap, machine.family = machine.first_gap, machine.base_family
        _open(model, number, 0, machine.base_free, NEVER)
        horizon = max(horizon, machine.free if machine.weight > 0 else 0)
    first, chain = 0, NEVER
    while first < len(order):
        stop = ring_stop(order, first)
        if model.swaps:
            chain = _chain_start(model, order, first, chain)
        for entry in order[first:stop]:
            _open(
                model,
                model.moves[operation_of(entry)].source,
                stop,
                model.moves[operation_of(entry)].start,
                chain,
            )
        for entry in order[first:stop]:
            move = model.moves[operation_of(entry)]
            machine = model.machines[move.machine]
            if move.source != move.machine:
                _close(model, move.machine, first, (move.start, move.latest), move.family, price)
                machine.gap += 1
            if move.duration > 0:
                machine.family = move.family
            if move.is_last:
                _open(model, move.machine, stop, model.moves[(operation_of(entry)) + 1].arrival, NEVER)
        first = stop
    for number, machine in enumerate(model.machines):
        times = machine.free, horizon if bounded else NEVER
        _close(model, number, len(order), times, NONE, price if bounded else machine.weight)


class Prices(NamedTuple):
    """What an insertion pays per tick, beside the prices of the gaps."""

    overdue: float
    """For each move that it pushes past its latest start."""
    late: float
    """For the one that it pushes furthest."""
    haste: float
    """For the end of its operation, but only when two ways into one gap are compared."""
    completion: float


@step
def _leaving(model: MoveModel, prices: Prices, index: int, family: int, time: int) -> tuple[float, int]:
    """A label's cost and worst lateness once its job, of `family`, has left the gap at `time`."""
    label = model.labels[index]
    gap, option = model.gaps[label.gap], model.options[label.option]
    if label.gap == len(model.gaps) - 1 or (gap.closer_family == NONE and option.is_revisited):
        return label.cost, label.late
    machine = model.machines[option.machine]
    if not machine.is_plain and gap.closer_family != NONE:
        time += setup_between(model.setups, machine.setup_table, family, gap.closer_family)
    late = time - gap.closer_latest
    cost = label.cost + gap.price * max(0, time - gap.closer_start) + prices.overdue * max(0, late)
    return cost, max(label.late, late)


@step
def _rank(prices: Prices, cost: float, late: int, end: int) -> float:
    return cost + prices.late * late + prices.haste * end


@step
def _offer(
    model: MoveModel,
    prices: Prices,
    way: tuple[int, int, int, int],
    place: tuple[int, int],
    labels: tuple[int, int],
    limit: float,
) -> int:
    """Extend a label into a gap, by `way`: operation, label, option and gap. The move goes in at the first
    position of `place`, tied to those before the second. `labels` spans the option's; returns their end."""
    (operation, parent, option, number), (first, stop) = way, labels
    label, gap, chosen = model.labels[parent], model.gaps[number], model.options[option]
    stays, family = label.gap == number, model.moves[operation - 1].family
    free = max(gap.opened, label.end) if stays else gap.opened
    ready, left = ready_time(model, operation, label.end), family if stays and label.end else gap.family
    _, _, start, end = slot(model, operation, chosen.machine, chosen.duration, ready, free, left)
    cost, late = (label.cost, label.late) if stays else _leaving(model, prices, parent, family, start)
    cost += gap.noise_price + _MISSED_PIN * max(0, start - model.moves[operation].pin)
    if cost + prices.late * late >= limit:
        return stop
    rival = model.labels[gap.label]
    if first <= gap.label < stop and rival.gap == number:
        if _rank(prices, cost, late, end) >= _rank(prices, rival.cost, rival.late, rival.end):
            return stop
    elif stop - first < LABELS_PER_OPTION:
        gap.label, stop = stop, stop + 1
    else:
        return stop
    new = model.labels[gap.label]
    new.gap, new.option, new.parent, new.cost, new.late, new.end = number, option, parent, cost, late, end
    new.at, new.position = place
    return stop


@step
def _extend(
    model: MoveModel, prices: Prices, operation: int, option: int, parents: tuple[int, int, int], limit: float
) -> int:
    """Label the gaps of one option. `parents` are the first and the end of the labels of the operation
    before, and the end of all labels; returns the new end."""
    gaps, machine = model.gaps, model.machines[model.options[option].machine]
    lowest, first = int(machine.first_gap), parents[2]
    stop = first
    for parent in range(parents[0], parents[1]):
        label = model.labels[parent]
        close, entering = gaps[label.gap].close, label.gap == len(gaps) - 1
        while lowest > machine.first_gap and gaps[lowest - 1].close >= label.position:
            lowest -= 1
        while gaps[lowest].close < label.position:
            lowest += 1
        for number in range(lowest, machine.gap + 1):
            gap = gaps[number]
            position = max(label.position, gap.open)
            if position > close and (entering or gap.chain > close):
                break
            if position <= gap.close:
                way = operation, parent, option, signed(number)
                place = min(position, close), position
                stop = _offer(model, prices, way, place, (first, stop), limit)
    return stop


@loop
def label_insertions(
    model: MoveModel, prices: Prices, job: int, positions: tuple[int, int], limit: float
) -> tuple[int, int]:
    """The span of the labels that complete the job for less than `limit`, each with its whole cost.

    A job that holds no machine enters the shop within `positions`; another has its machine's first gap.
    """
    first_operation, last_operation = model.job_first[job], model.job_first[job + 1] - 1
    root, source = model.labels[0], model.moves[first_operation].source
    root.gap, root.option = model.machines[source].first_gap, model.moves[first_operation].first_option
    root.cost, root.late, root.end, root.position = 0.0, 0, 0, positions[0] * (source == outside(model))
    model.gaps[len(model.gaps) - 1].close = positions[1]
    first, stop = signed(0), signed(1)
    for operation in range(first_operation, last_operation + 1):
        end = stop
        for option in range(model.moves[operation].first_option, model.moves[operation + 1].first_option):
            end = _extend(model, prices, operation, signed(option), (first, stop, end), limit)
        first, stop = stop, end
        if first == stop:
            break
    for index in range(first, stop):
        label = model.labels[index]
        cost, late = _leaving(model, prices, index, model.moves[last_operation].family, label.end)
        label.cost = cost + prices.late * late + prices.completion * label.end
    return first, stop


@step
def cheapest(model: MoveModel, prices: Prices, job: int, positions: tuple[int, int]) -> int:
    """The label of the job's cheapest insertion, or NONE."""
    first, stop = label_insertions(model, prices, job, positions, float(NEVER) ** 2)
    best = NONE
    for index in range(first, stop):
        if best == NONE or model.labels[index].cost < model.labels[best].cost:
            best = index
    return best


@loop
def splice(model: MoveModel, order: Order, job: int, index: int, target: Order) -> int:
    """Write into `target` the order with the job put in as a label has it; returns its length."""
    first, stop = model.job_first[job], model.job_first[job + 1]
    for operation in range(stop - 1, first - 1, -1):
        label, move = model.labels[index], model.moves[operation]
        assign(model, operation, label.option)
        move.position, move.ring_stop, index = label.at, label.position, label.parent
    read = 0
    for count, operation in enumerate(range(first, stop)):
        move = model.moves[operation]
        for position in range(read, move.position):
            target[position + count] = order[position]
        target[move.position + count] = 2 * operation + (move.ring_stop > move.position)
        for position in range(move.position, move.ring_stop):
            target[position + count + 1] = order[position] + (position + 1 < move.ring_stop)
        read = move.ring_stop
    for position in range(read, len(order)):
        target[position + stop - first] = order[position]
    return int(len(order) + stop - first)


@loop
def remove(model: MoveModel, order: Order, job: int, target: Order) -> int:
    """Write into `target` the order without the job; returns its length. A ring that loses a move unrolls."""
    first = length = 0
    while first < len(order):
        stop, gone = ring_stop(order, first), NONE
        for position in range(first, stop):
            if model.moves[operation_of(order[position])].job == job:
                gone = position
        for count in range(stop - first - (gone != NONE)):
            if gone == NONE:
                target[length] = order[first + count]
            else:
                target[length] = operation_of(order[first + (gone - first + 1 + count) % (stop - first)]) << 1
            length += 1
        first = stop
    return length
