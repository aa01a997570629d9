"""Taking a job out of an order of moves, and finding the cheapest way to put one in.

A job needs a gap for each operation, such that it can leave each gap for the next. A dynamic programme
keeps one label per operation and gap: the cheapest way found to get there. Its cost is an estimate, since
it does not follow a delay that it causes through the other jobs.
"""

from typing import NamedTuple

from ..compiled import loop, signed, step
from ..problem import NEVER, NONE
from ..slots import setup_between
from .passes import ready_time, slot
from .track import LABELS_PER_OPTION, Order, Track, assign, outside, ring_stop

_MISSED_PIN = 1e4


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
def _leaving(track: Track, prices: Prices, index: int, family: int, time: int) -> tuple[float, int]:
    """A label's cost and worst lateness once its job, of `family`, has left the gap at `time`."""
    label = track.labels[index]
    gap, option = track.gaps[label.gap], track.options[label.option]
    if label.gap == len(track.gaps) - 1 or (gap.closer_family == NONE and option.is_revisited):
        return label.cost, label.late
    machine = track.machines[option.machine]
    if not machine.is_plain and gap.closer_family != NONE:
        time += setup_between(track.setups, machine.setup_table, family, gap.closer_family)
    late = time - gap.closer_latest
    cost = label.cost + gap.price * max(0, time - gap.closer_start) + prices.overdue * max(0, late)
    return cost, max(label.late, late)


@step
def _rank(prices: Prices, cost: float, late: int, end: int) -> float:
    return cost + prices.late * late + prices.haste * end


@step
def _offer(
    track: Track,
    prices: Prices,
    way: tuple[int, int, int, int],
    place: tuple[int, int],
    labels: tuple[int, int],
    limit: float,
) -> int:
    """Extend a label into a gap, by `way`: operation, label, option and gap. The move goes in at the first
    position of `place`, tied to those before the second. `labels` spans the option's; returns their end."""
    (operation, parent, option, number), (first, stop) = way, labels
    label, gap, chosen = track.labels[parent], track.gaps[number], track.options[option]
    stays, family = label.gap == number, track.moves[operation - 1].family
    free = max(gap.opened, label.end) if stays else gap.opened
    ready, left = ready_time(track, operation, label.end), family if stays and label.end else gap.family
    _, _, start, end = slot(track, operation, chosen.machine, chosen.duration, ready, free, left)
    cost, late = (label.cost, label.late) if stays else _leaving(track, prices, parent, family, start)
    cost += gap.toll + _MISSED_PIN * max(0, start - track.moves[operation].pin)
    if cost + prices.late * late >= limit:
        return stop
    rival = track.labels[gap.label]
    if first <= gap.label < stop and rival.gap == number:
        if _rank(prices, cost, late, end) >= _rank(prices, rival.cost, rival.late, rival.end):
            return stop
    elif stop - first < LABELS_PER_OPTION:
        gap.label, stop = stop, stop + 1
    else:
        return stop
    new = track.labels[gap.label]
    new.gap, new.option, new.parent, new.cost, new.late, new.end = number, option, parent, cost, late, end
    new.at, new.position = place
    return stop


@step
def _extend(
    track: Track, prices: Prices, operation: int, option: int, parents: tuple[int, int, int], limit: float
) -> int:
    """Label the gaps of one option. `parents` are the first and the end of the labels of the operation
    before, and the end of all labels; returns the new end."""
    gaps, machine = track.gaps, track.machines[track.options[option].machine]
    lowest, first = int(machine.first_gap), parents[2]
    stop = first
    for parent in range(parents[0], parents[1]):
        label = track.labels[parent]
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
                stop = _offer(track, prices, way, place, (first, stop), limit)
    return stop


@loop
def label_insertions(
    track: Track, prices: Prices, job: int, positions: tuple[int, int], limit: float
) -> tuple[int, int]:
    """The span of the labels that complete the job for less than `limit`, each with its whole cost.

    A job that holds no machine enters the shop within `positions`; another has its machine's first gap.
    """
    first_operation, last_operation = track.job_first[job], track.job_first[job + 1] - 1
    root, source = track.labels[0], track.moves[first_operation].source
    root.gap, root.option = track.machines[source].first_gap, track.moves[first_operation].first_option
    root.cost, root.late, root.end, root.position = 0.0, 0, 0, positions[0] * (source == outside(track))
    track.gaps[len(track.gaps) - 1].close = positions[1]
    first, stop = signed(0), signed(1)
    for operation in range(first_operation, last_operation + 1):
        end = stop
        for option in range(track.moves[operation].first_option, track.moves[operation + 1].first_option):
            end = _extend(track, prices, operation, signed(option), (first, stop, end), limit)
        first, stop = stop, end
        if first == stop:
            break
    for index in range(first, stop):
        label = track.labels[index]
        cost, late = _leaving(track, prices, index, track.moves[last_operation].family, label.end)
        label.cost = cost + prices.late * late + prices.completion * label.end
    return first, stop


@step
def cheapest(track: Track, prices: Prices, job: int, positions: tuple[int, int]) -> int:
    """The label of the job's cheapest insertion, or NONE."""
    first, stop = label_insertions(track, prices, job, positions, float(NEVER) ** 2)
    best = NONE
    for index in range(first, stop):
        if best == NONE or track.labels[index].cost < track.labels[best].cost:
            best = index
    return best


@loop
def splice(track: Track, order: Order, job: int, index: int, target: Order) -> int:
    """Write into `target` the order with the job put in as a label has it; returns its length."""
    first, stop = track.job_first[job], track.job_first[job + 1]
    for operation in range(stop - 1, first - 1, -1):
        label, move = track.labels[index], track.moves[operation]
        assign(track, operation, label.option)
        move.position, move.ring_stop, index = label.at, label.position, label.parent
    read = 0
    for count, operation in enumerate(range(first, stop)):
        move = track.moves[operation]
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
def remove(track: Track, order: Order, job: int, target: Order) -> int:
    """Write into `target` the order without the job; returns its length. A ring that loses a move unrolls."""
    first = length = 0
    while first < len(order):
        stop, gone = ring_stop(order, first), NONE
        for position in range(first, stop):
            if track.moves[order[position] >> 1].job == job:
                gone = position
        for count in range(stop - first - (gone != NONE)):
            if gone == NONE:
                target[length] = order[first + count]
            else:
                target[length] = order[first + (gone - first + 1 + count) % (stop - first)] >> 1 << 1
            length += 1
        first = stop
    return length
