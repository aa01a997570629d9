"""What a tick of each machine's time is worth, and what the rest of each job will cost at those prices.

This is Lagrangian relaxation of the capacity of machines and resources, after Luh and Hoitomt. Each job finds
its cheapest way through the shop alone, by dynamic programming, and a price rises where there is overload.
Unlike there, the grid of time is coarse and is interpolated, the steps are smoothed and multiplicative, and
durations are padded for setups and queues. The result guides a search, and is no bound.

A job is taken as the chain of its operations in the order of their numbers.
"""

from typing import NamedTuple

import numpy as np

from ...constraints.precedence import job_firsts
from ...objectives import job_cost, operation_cost
from ...problem import NONE, Floats, Ints, Problem, for_kernels, owners, shortest_durations
from ...runtime.compiled import loop, step, unsigned
from .pools import Holds, ResourceSets
from .working_time import WorkingTime, open_time

_SPACING, _FEWEST_POINTS, _MOST_POINTS = 1.5, 40, 220
"""The grid's points lie so many mean durations apart, within these numbers."""
_MARGIN = 12
"""Points beyond the last at which work may start. Costs rise evenly over them."""
_BLUR = np.linspace(-2.6, 2.6, 7)
"""A job completes this many mean durations later than the relaxation says, each as likely."""
_PIN_SLOPE = 30
"""Starting behind a pin costs so many times as much as a mean job's tardiness."""
_FLOOR = 0.15
"""A price grows in proportion to itself plus this share of a mean job's price for tardiness."""
_SMOOTHING = 2.45
"""Over the root of the number of points: how quickly an overload fades at the neighbouring points."""
_HOLDING = 1.08
"""Resources are held for so many times an operation's shortest duration, with their waits."""
EARLINESS = 0.0075
"""What any job's completion costs, as a share of that price. Without it, work with slack would wait."""


class Padding(NamedTuple):
    """What the relaxation leaves out. Times are in ticks of working time."""

    duration: float
    """The mean, which is the unit of the search's other times."""
    slope: float
    """A mean job's price for a tick of tardiness."""
    setup: Floats
    """By machine, the time that it loses with each operation."""
    wait: float
    """From an operation's end to the start of its job's next."""


class Prices(NamedTuple):
    """Tables by the points of a grid, which are `spacing` apart from `origin` on, in working time."""

    origin: float
    spacing: float
    price: Floats
    """By row: the machines, and then the sets of resources. It is for one place, or one resource."""
    to_go: Floats
    """By operation, the least that it and the rest of its job cost if it may start from then on."""
    capacity: Floats
    """By row, its open time around the point, in spacings."""
    own_cost: Floats
    """By operation, what the objective charges for starting then."""
    job_cost: Floats
    """By job, for completing then."""
    hop: Floats
    """By operation, the spacings from its start to that of the next, or to its job's completion."""
    half: Floats
    """By operation, the spacings from its start to its middle."""
    first_point: Ints
    """By operation, the last point before it is released."""
    job_first: Ints
    padding: Padding
    size: Floats
    """By row, how many operations or resources it has room for at most."""
    holds: Holds
    held: Floats
    """By entry of `holds`, for how long, with padding."""


class Progress(NamedTuple):
    """How far the shop has come: the point of the present, and what is settled."""

    point: int
    next_operation: Ints
    job_free: Floats
    machine_free: Floats
    """These two are in points."""


@loop
def _fill_costs(problem: Problem, prices: Prices, starts: Ints, completions: Ints, duration: Ints) -> None:
    operations, padding = problem.operations, prices.padding
    setup = int(padding.setup.mean())
    for operation in range(len(duration)):
        machine, pin, work = (
            operations.last_machine[operation],
            operations.pin[operation],
            duration[operation],
        )
        for point, start in enumerate(starts):
            late = max(0, start - pin) * (pin != NONE)
            own = operation_cost(problem, operation, machine, work, setup, start, start + work)
            prices.own_cost[operation, point] = own + _PIN_SLOPE * padding.slope * late
    for job in range(len(prices.job_cost)):
        tail = operations.tail[prices.job_first[job + 1] - 1]
        for point in range(len(starts)):
            total = EARLINESS * padding.slope * (prices.origin + point * prices.spacing)
            for completion in completions[point]:
                total += job_cost(problem, job, completion + tail) / len(_BLUR)
            prices.job_cost[job, point] = total


def _lead(problem: Problem, duration: Ints) -> Floats:
    """By operation, the time from its start until its job's next one can start."""
    if problem.side is None or not len((lots := problem.side.transfers).share):
        return duration.astype(np.float64)
    share = np.where(lots.output == NONE, 1.0, lots.share[lots.first[np.maximum(lots.output, 0)]])
    return np.asarray(np.maximum(share * duration, duration - (1 - share) * np.roll(duration, -1)))


def blank_prices(
    problem: Problem,
    sets: ResourceSets,
    clock: WorkingTime,
    padding: Padding,
    origin: float,
    span: float,
    most: int,
) -> Prices:
    """A grid over `span` of working time, of about `most` points at most. No machine has a price yet."""
    count = int(np.clip(min(most, span / padding.duration / _SPACING), _FEWEST_POINTS, _MOST_POINTS))
    spacing, operations, duration = span / count, problem.operations, shortest_durations(problem)
    points = origin + spacing * np.arange(count + _MARGIN)
    edges = clock.when(np.append(points, points[-1] + spacing) - spacing / 2)
    open_share = span / (float(clock.when(origin + span)) - float(clock.when(origin)))
    goes_on = np.diff(operations.job, append=NONE) == 0
    hop = 1.05 * _lead(problem, duration) + goes_on * (
        padding.wait + open_share * np.roll(operations.lag, -1)
    )
    capacity, holder = open_time(problem, sets, edges) / spacing, owners(sets.holds.first)
    setup = padding.setup[problem.options.machine[problem.options.first[:-1]]]
    prices = Prices(
        origin,
        spacing,
        price=np.zeros(capacity.shape),
        to_go=np.zeros((problem.size, len(points))),
        capacity=capacity,
        own_cost=np.zeros((problem.size, len(points))),
        job_cost=np.zeros((len(problem.jobs.due), len(points))),
        hop=hop / spacing,
        half=np.minimum(duration / 2 / spacing, _MARGIN - 2),
        first_point=np.clip((clock.at(operations.ready) - origin) // spacing, 0, count - 1).astype(int),
        job_first=job_firsts(problem),
        padding=padding,
        size=np.maximum((capacity * spacing / np.diff(edges)).max(axis=1), 1),
        holds=sets.holds,
        held=np.where(sets.holds.in_setup, setup[holder], _HOLDING * duration[holder]),
    )
    completions = clock.when(points[:, None] + padding.duration * _BLUR).astype(np.int64)
    _fill_costs(for_kernels(problem), prices, clock.when(points).astype(np.int64), completions, duration)
    return prices


@step
def interpolated(row: Floats, point: float) -> float:
    """A table's value between its points. Beyond the last it goes on evenly."""
    left = unsigned(min(max(point, 0.0), len(row) - 2.0))
    return float(row[left] + (row[left + 1] - row[left]) * (point - left))


@step
def _shifted(source: Floats, target: Floats, factor: float, shift: float, least: bool) -> None:
    """Add `factor` times the `source`, read `shift` points on, to `target`; or keep the `least` of both."""
    whole = int(shift)
    inside, share = max(0, min(len(target), len(source) - whole - 1)), shift - whole
    near, far = source[whole:], source[whole + 1 :]
    for point in range(inside):
        value = factor * (near[point] + share * (far[point] - near[point]))
        target[point] = min(target[point], value) if least else target[point] + value
    for point in range(inside, len(target)):
        value = factor * interpolated(source, point + shift)
        target[point] = min(target[point], value) if least else target[point] + value


@step
def _value_job(problem: Problem, prices: Prices, job: int, first: int, now: int) -> None:
    """Fill `to_go` for the job's operations from `first` on, and the points from `now` on."""
    options, stop = problem.options, prices.to_go.shape[1] - _MARGIN
    after = prices.job_cost[job]
    for operation in range(prices.job_first[job + 1] - 1, first - 1, -1):
        row, since = prices.to_go[operation], max(now, prices.first_point[operation])
        part = row[since:stop]
        for point in range(len(part)):
            part[point] = np.inf
        for option in range(options.first[operation], options.first[operation + 1]):
            machine = options.machine[option]
            work = options.duration[option] + prices.padding.setup[machine]
            _shifted(prices.price[machine, since:], part, work, prices.half[operation], True)
        for index in range(prices.holds.first[operation], prices.holds.first[operation + 1]):
            work = prices.holds.amount[index] * prices.held[index]
            _shifted(prices.price[prices.holds.row[index], since:], part, work, prices.half[operation], False)
        _shifted(after[since:], part, 1.0, prices.hop[operation], False)
        own = prices.own_cost[operation]
        _shifted(own[since:], part, 1.0, 0.0, False)
        slope = after[-1] - after[-2] + own[-1] - own[-2]
        for point in range(stop, len(row)):
            row[point] = row[stop - 1] + slope * (point - stop + 1)
        least = row[stop - 1]
        for point in range(stop - 2, now - 1, -1):
            least = row[unsigned(point)] = min(least, row[unsigned(point)]) if point >= since else least
        after = row


@step
def _occupy(use: Floats, amount: float, since: float, until: float) -> None:
    for point in range(int(since + 0.5), min(len(use), int(until + 1.5))):
        use[point] += amount * max(0.0, min(until, point + 0.5) - max(since, point - 0.5))


@step
def cheapest_option(problem: Problem, prices: Prices, operation: int, point: float) -> tuple[int, float]:
    """The option whose machine time costs least then, and that cost."""
    options, best, least = problem.options, 0, np.inf
    for option in range(options.first[operation], options.first[operation + 1]):
        machine = options.machine[option]
        price = interpolated(prices.price[machine], point) + 1e-4 * prices.padding.slope
        charge = price * (options.duration[option] + prices.padding.setup[machine])
        if charge < least:
            best, least = option, charge
    return best, least


@step
def cost_of_holds(prices: Prices, operation: int, point: float) -> float:
    """What the time of the operation's resources costs then."""
    holds, total = prices.holds, 0.0
    for index in range(holds.first[operation], holds.first[operation + 1]):
        total += (
            interpolated(prices.price[holds.row[index]], point) * holds.amount[index] * prices.held[index]
        )
    return total


@step
def _route_job(problem: Problem, prices: Prices, job: int, first: int, time: float, use: Floats) -> None:
    """Add the job's cheapest way to the machines' `use`."""
    last = prices.to_go.shape[1] - _MARGIN - 1
    for operation in range(first, prices.job_first[job + 1]):
        row, point = prices.to_go[operation], int(time)
        while point < last and row[point + 1] <= row[point]:
            point += 1
            time = point
        if time >= last:
            return
        option = cheapest_option(problem, prices, operation, time + prices.half[operation])[0]
        machine = problem.options.machine[option]
        work = problem.options.duration[option] + prices.padding.setup[machine]
        _occupy(use[machine], 1.0, time, time + work / prices.spacing)
        for index in range(prices.holds.first[operation], prices.holds.first[operation + 1]):
            until = time + prices.held[index] / prices.spacing
            _occupy(use[prices.holds.row[index]], prices.holds.amount[index], time, until)
        time += prices.hop[operation]


@step
def _adjust(prices: Prices, machine: int, now: int, use: Floats, size: float) -> None:
    """Move one row's prices by its overload, smoothed both ways. The `use` is cleared."""
    price, stop = prices.price[machine], len(use) - _MARGIN
    fading, floor = min(0.5, _SMOOTHING / np.sqrt(stop)), _FLOOR * prices.padding.slope
    smooth = 0.0
    for point in range(now, stop):
        smooth += fading * (use[point] - prices.capacity[machine, point] - smooth)
        use[point] = smooth
    smooth = 0.0
    for point in range(stop - 1, now - 1, -1):
        overload = (use[point] - (1 - fading) * (use[point - 1] if point > now else 0.0)) / fading
        smooth += fading * (overload - smooth)
        push = max(-1.0, min(1.0, (use[point] + smooth) / 2 / prices.size[machine]))
        price[point] = max(0.0, price[point] + size * (price[point] + floor) * push)
    for point in range(len(use)):
        use[point] = 0.0


@loop
def _value_jobs(problem: Problem, prices: Prices, progress: Progress) -> None:
    for job, first in enumerate(progress.next_operation):
        _value_job(problem, prices, job, first, progress.point)


@loop
def _iterate(problem: Problem, prices: Prices, progress: Progress, sizes: Floats, work: Floats) -> None:
    """Take a step of each size, and end at the mean prices of the later half. `work` is two empty tables."""
    use, mean, now, averaged = work[0], work[1], progress.point, len(sizes) - len(sizes) // 2
    for number, size in enumerate(sizes):
        _value_jobs(problem, prices, progress)
        for job, first in enumerate(progress.next_operation):
            _route_job(problem, prices, job, first, progress.job_free[job], use)
        for machine, free in enumerate(progress.machine_free):
            for point in range(now, min(use.shape[1], int(free + 1.5))):
                use[machine, point] += prices.capacity[machine, point] * min(1.0, free - point + 0.5)
            _adjust(prices, machine, now, use[machine], size)
            for point in range(use.shape[1] if number >= len(sizes) - averaged else 0):
                mean[machine, point] += prices.price[machine, point] / averaged
    for machine in range(len(mean) if averaged else 0):
        for point in range(mean.shape[1]):
            prices.price[machine, point] = mean[machine, point]
    _value_jobs(problem, prices, progress)


def reprice(problem: Problem, prices: Prices, progress: Progress, sizes: Floats) -> None:
    """Move the prices by steps of these sizes, and bring `to_go` up to date."""
    _iterate(problem, prices, progress, sizes, np.zeros((2, *prices.price.shape)))
