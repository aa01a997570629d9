"""Random changes to a chain. Each writes the trial, and returns the first and last position changed."""

from ...compiled import step
from ...problem import NONE, Floats, Problem
from .chain import ANY, Chain
from .chance import Dice, below, uniform

NO_MOVE = (NONE, NONE)


@step
def _carry(problem: Problem, chain: Chain, source: int, target: int) -> tuple[int, int]:
    """Move the operation at `source` to `target`, with those between that its precedences tie to it."""
    order, marked = chain.trial_order, chain.marked
    direction = 1 if target > source else -1
    graph = problem.predecessors if target > source else problem.successors
    job, place, carried = problem.operations.job[order[source]], source, 0
    for position in range(source, target + direction, direction):
        operation, tied = order[position], position == source
        if problem.operations.job[operation] == job:
            for arc in range(graph.first[operation], graph.first[operation + 1]):
                tied |= marked[graph.other[arc]]
        if tied:
            marked[operation], chain.spare[carried] = True, operation
            carried += 1
        else:
            order[place] = operation
            place += direction
    for operation in chain.spare[:carried]:
        marked[operation], order[place] = False, operation
        place += direction
    return min(source, target), max(source, target)


@step
def _along(chain: Chain, machine: int, position: int, direction: int, count: int) -> int:
    """The position of the machine's `count`-th operation in a direction, or of its last, or `position`."""
    found, other = position, position + direction
    while count > 0 and 0 <= other < len(chain.order):
        if chain.slots.machine[chain.order[other]] == machine:
            found, count = other, count - 1
        other += direction
    return found


@step
def _reach(dice: Dice) -> int:
    """1 half of the time, and more ever more rarely."""
    return int(1 / uniform(dice))


@step
def _direction(dice: Dice) -> int:
    return 2 * below(dice, 2) - 1


@step
def _option_on(problem: Problem, operation: int, machine: int) -> int:
    for option in range(problem.options.first[operation], problem.options.first[operation + 1]):
        if problem.options.machine[option] == machine:
            return option
    return NONE


@step
def _other_option(problem: Problem, chain: Chain, dice: Dice, operation: int) -> int:
    """The faster of two options drawn from those not in use."""
    first, count = (
        problem.options.first[operation],
        problem.options.first[operation + 1] - problem.options.first[operation],
    )
    own = chain.slots.option[operation] - first
    one = first + (own + 1 + below(dice, count - 1)) % count
    two = first + (own + 1 + below(dice, count - 1)) % count
    return int(one if problem.options.duration[one] <= problem.options.duration[two] else two)


@step
def _shift(problem: Problem, chain: Chain, dice: Dice, source: int) -> tuple[int, int]:
    """Pass some operations on the same machine."""
    target = _along(chain, chain.slots.machine[chain.order[source]], source, _direction(dice), _reach(dice))
    return NO_MOVE if target == source else _carry(problem, chain, source, target)


@step
def _reassign(problem: Problem, chain: Chain, dice: Dice, source: int) -> tuple[int, int]:
    """Go to another machine, at about the same time."""
    operation = chain.order[source]
    option = chain.trial.option[operation] = _other_option(problem, chain, dice, operation)
    target = _along(chain, problem.options.machine[option], source, _direction(dice), _reach(dice) - 1)
    return _carry(problem, chain, source, target)


@step
def _exchange(problem: Problem, chain: Chain, dice: Dice, source: int, machine: int) -> tuple[int, int]:
    """Trade places with an operation on `machine`."""
    target = _along(chain, machine, source, _direction(dice), _reach(dice))
    first, last = min(source, target), max(source, target)
    early, late = chain.order[first], chain.order[last]
    early_option = _option_on(problem, early, chain.slots.machine[late])
    late_option = _option_on(problem, late, chain.slots.machine[early])
    if (
        early_option == NONE
        or late_option == NONE
        or problem.operations.job[early] == problem.operations.job[late]
    ):
        return NO_MOVE
    chain.trial.option[early], chain.trial.option[late] = early_option, late_option
    _carry(problem, chain, last, first)
    moved = first
    while chain.trial_order[moved] != early:
        moved += 1
    _carry(problem, chain, moved, last)
    return first, last


@step
def _join_family(problem: Problem, chain: Chain, dice: Dice, source: int) -> tuple[int, int]:
    """Go next to an operation of the same family."""
    operation, family = chain.order[source], problem.operations.family
    direction, count = _direction(dice), _reach(dice)
    target = source + direction
    while 0 <= target < len(chain.order):
        other = chain.order[target]
        option = (
            _option_on(problem, operation, chain.slots.machine[other])
            if family[other] == family[operation]
            else NONE
        )
        count -= option != NONE
        if count == 0:
            chain.trial.option[operation] = option
            return _carry(problem, chain, source, target - direction * below(dice, 2))
        target += direction
    return NO_MOVE


@step
def _reorder_job(problem: Problem, chain: Chain, dice: Dice, source: int) -> tuple[int, int]:
    """Pass another operation of the same job, where the route is open."""
    job = problem.operations.job[chain.order[source]]
    other = chain.job_first[job] + below(dice, chain.job_first[job + 1] - chain.job_first[job])
    return _carry(problem, chain, source, chain.position[other])


@step
def _gather(chain: Chain, job: int, since: int) -> tuple[int, int]:
    """List in `spare`, in order, the job's operations from position `since` on.

    Returns their number, and the first position behind the job's other operations.
    """
    count = floor = 0
    for operation in range(chain.job_first[job], chain.job_first[job + 1]):
        position, place = chain.position[operation], count
        if position < since:
            floor = max(floor, position + 1)
            continue
        while place > 0 and chain.position[chain.spare[place - 1]] > position:
            chain.spare[place] = chain.spare[place - 1]
            place -= 1
        chain.spare[place], count = operation, count + 1
    return count, floor


@step
def _weave(problem: Problem, chain: Chain, count: int, first: int, time: float, pace: float) -> int:
    """Merge the gathered operations into the order, from `time` on; return the last position written."""
    order, slots, jobs = chain.order, chain.slots, problem.operations.job
    job, place, reading = jobs[chain.spare[0]], first, first
    for operation in chain.spare[:count]:
        time = max(time, problem.operations.ready[operation])
        while reading < len(order) and (slots.start[order[reading]] < time or jobs[order[reading]] == job):
            if jobs[order[reading]] != job:
                chain.trial_order[place], place = order[reading], place + 1
            reading += 1
        chain.trial_order[place], place = operation, place + 1
        time += pace * (slots.end[operation] - slots.start[operation])
    for operation in order[reading : chain.position[chain.spare[count - 1]] + 1]:
        if jobs[operation] != job:
            chain.trial_order[place], place = operation, place + 1
    return place - 1


@step
def _move_job(problem: Problem, chain: Chain, dice: Dice, source: int) -> tuple[int, int]:
    """Move a job, or its rest, to another time and pace, and perhaps to the machines that suit it there."""
    size = len(chain.order)
    count, floor = _gather(chain, problem.operations.job[chain.order[source]], source * below(dice, 2))
    source = chain.position[chain.spare[0]]
    target = min(size - 1, max(floor, source + int(_direction(dice) * size * uniform(dice) ** 3)))
    if below(dice, 4) > 0:
        for operation in chain.spare[:count]:
            chain.trial.option[operation] = ANY
    first, time = min(source, target), float(chain.slots.start[chain.order[target]])
    return first, _weave(problem, chain, count, first, time, 1 + 2 * uniform(dice) ** 2)


@step
def propose(problem: Problem, chain: Chain, dice: Dice, odds: Floats) -> tuple[int, int]:
    """Write a random move into the trial."""
    source = below(dice, len(chain.order))
    operation, draw = chain.order[source], uniform(dice)
    flexible = problem.options.first[operation + 1] - problem.options.first[operation] > 1
    if draw < odds[0]:
        return _move_job(problem, chain, dice, source)
    if draw < odds[1]:
        return _join_family(problem, chain, dice, source)
    if draw < odds[2]:
        return _reorder_job(problem, chain, dice, source)
    if draw < odds[3] and flexible:
        return _reassign(problem, chain, dice, source)
    if draw < odds[5]:
        machine = int(chain.slots.machine[operation])
        if flexible and draw < odds[4]:
            machine = problem.options.machine[_other_option(problem, chain, dice, operation)]
        if flexible or draw >= odds[4]:
            return _exchange(problem, chain, dice, source, machine)
    return _shift(problem, chain, dice, source)
