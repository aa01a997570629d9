"""Random changes to an operation list. Each writes the trial, and returns the range of positions changed."""

from ...problem import NONE, Floats, Problem
from ...runtime.compiled import step
from ...runtime.rng import RngState, below, uniform
from .operation_list import ANY, OperationList

NO_MOVE = (NONE, NONE)


@step
def _carry(problem: Problem, sequence: OperationList, source: int, target: int) -> tuple[int, int]:
    """Move the operation at `source` to `target`, with those between that its precedences tie to it."""
    order, marked = sequence.trial_order, sequence.marked
    direction = 1 if target > source else -1
    graph = problem.predecessors if target > source else problem.successors
    job, place, carried = problem.operations.job[order[source]], source, 0
    for position in range(source, target + direction, direction):
        operation, tied = order[position], position == source
        if problem.links_jobs or problem.operations.job[operation] == job:
            for arc in range(graph.first[operation], graph.first[operation + 1]):
                tied |= marked[graph.other[arc]]
        if tied:
            marked[operation], sequence.spare[carried] = True, operation
            carried += 1
        else:
            order[place] = operation
            place += direction
    for operation in sequence.spare[:carried]:
        marked[operation], order[place] = False, operation
        place += direction
    return min(source, target), max(source, target)


@step
def _along(sequence: OperationList, machine: int, position: int, direction: int, count: int) -> int:
    """The position of the machine's `count`-th operation in a direction, or of its last, or `position`."""
    found, other = position, position + direction
    while count > 0 and 0 <= other < len(sequence.order):
        if sequence.slots.machine[sequence.order[other]] == machine:
            found, count = other, count - 1
        other += direction
    return found


@step
def _reach(rng: RngState) -> int:
    """1 half of the time, and more ever more rarely."""
    return int(1 / uniform(rng))


@step
def _direction(rng: RngState) -> int:
    return 2 * below(rng, 2) - 1


@step
def _option_on(problem: Problem, operation: int, machine: int) -> int:
    for option in range(problem.options.first[operation], problem.options.first[operation + 1]):
        if problem.options.machine[option] == machine:
            return option
    return NONE


@step
def _other_option(problem: Problem, sequence: OperationList, rng: RngState, operation: int) -> int:
    """The faster of two options drawn from those not in use."""
    first, count = (
        problem.options.first[operation],
        problem.options.first[operation + 1] - problem.options.first[operation],
    )
    own = sequence.slots.option[operation] - first
    one = first + (own + 1 + below(rng, count - 1)) % count
    two = first + (own + 1 + below(rng, count - 1)) % count
    return int(one if problem.options.duration[one] <= problem.options.duration[two] else two)


@step
def _shift(problem: Problem, sequence: OperationList, rng: RngState, source: int) -> tuple[int, int]:
    """Pass some operations on the same machine."""
    target = _along(
        sequence, sequence.slots.machine[sequence.order[source]], source, _direction(rng), _reach(rng)
    )
    return NO_MOVE if target == source else _carry(problem, sequence, source, target)


@step
def _reassign(problem: Problem, sequence: OperationList, rng: RngState, source: int) -> tuple[int, int]:
    """Go to another machine, at about the same time."""
    operation = sequence.order[source]
    option = sequence.trial.option[operation] = _other_option(problem, sequence, rng, operation)
    target = _along(sequence, problem.options.machine[option], source, _direction(rng), _reach(rng) - 1)
    return _carry(problem, sequence, source, target)


@step
def _exchange(
    problem: Problem, sequence: OperationList, rng: RngState, source: int, machine: int
) -> tuple[int, int]:
    """Trade places with an operation on `machine`."""
    target = _along(sequence, machine, source, _direction(rng), _reach(rng))
    first, last = min(source, target), max(source, target)
    early, late = sequence.order[first], sequence.order[last]
    early_option = _option_on(problem, early, sequence.slots.machine[late])
    late_option = _option_on(problem, late, sequence.slots.machine[early])
    if (
        early_option == NONE
        or late_option == NONE
        or problem.operations.job[early] == problem.operations.job[late]
    ):
        return NO_MOVE
    sequence.trial.option[early], sequence.trial.option[late] = early_option, late_option
    _carry(problem, sequence, last, first)
    moved = first
    while sequence.trial_order[moved] != early:
        moved += 1
    _carry(problem, sequence, moved, last)
    return first, last


@step
def _join_family(problem: Problem, sequence: OperationList, rng: RngState, source: int) -> tuple[int, int]:
    """Go next to an operation of the same family."""
    operation, family = sequence.order[source], problem.operations.family
    direction, count = _direction(rng), _reach(rng)
    target = source + direction
    while 0 <= target < len(sequence.order):
        other = sequence.order[target]
        option = (
            _option_on(problem, operation, sequence.slots.machine[other])
            if family[other] == family[operation]
            else NONE
        )
        count -= option != NONE
        if count == 0:
            sequence.trial.option[operation] = option
            return _carry(problem, sequence, source, target - direction * below(rng, 2))
        target += direction
    return NO_MOVE


@step
def _reorder_job(problem: Problem, sequence: OperationList, rng: RngState, source: int) -> tuple[int, int]:
    """Pass another operation of the same job, where the route is open."""
    job = problem.operations.job[sequence.order[source]]
    other = sequence.job_first[job] + below(rng, sequence.job_first[job + 1] - sequence.job_first[job])
    return _carry(problem, sequence, source, sequence.position[other])


@step
def _gather(sequence: OperationList, job: int, since: int) -> tuple[int, int]:
    """List in `spare`, in order, the job's operations from position `since` on.

    Returns their number, and the first position behind the job's other operations.
    """
    count = floor = 0
    for operation in range(sequence.job_first[job], sequence.job_first[job + 1]):
        position, place = sequence.position[operation], count
        if position < since:
            floor = max(floor, position + 1)
            continue
        while place > 0 and sequence.position[sequence.spare[place - 1]] > position:
            sequence.spare[place] = sequence.spare[place - 1]
            place -= 1
        sequence.spare[place], count = operation, count + 1
    return count, floor


@step
def _weave(
    problem: Problem, sequence: OperationList, count: int, first: int, time: float, pace: float
) -> int:
    """Merge the gathered operations into the order, from `time` on; return the last position written."""
    order, slots, jobs = sequence.order, sequence.slots, problem.operations.job
    job, place, reading = jobs[sequence.spare[0]], first, first
    for operation in sequence.spare[:count]:
        time = max(time, problem.operations.ready[operation])
        while reading < len(order) and (slots.start[order[reading]] < time or jobs[order[reading]] == job):
            if jobs[order[reading]] != job:
                sequence.trial_order[place], place = order[reading], place + 1
            reading += 1
        sequence.trial_order[place], place = operation, place + 1
        time += pace * (slots.end[operation] - slots.start[operation])
    for operation in order[reading : sequence.position[sequence.spare[count - 1]] + 1]:
        if jobs[operation] != job:
            sequence.trial_order[place], place = operation, place + 1
    return place - 1


@step
def _is_linked(problem: Problem, sequence: OperationList, job: int) -> bool:
    """Whether the job waits for another, or another for it."""
    first, stop = sequence.job_first[job], sequence.job_first[job + 1]
    for graph in (problem.predecessors, problem.successors):
        for other in graph.other[graph.first[first] : graph.first[stop]]:
            if not first <= other < stop:
                return True
    return False


@step
def _leap(problem: Problem, sequence: OperationList, rng: RngState, source: int) -> tuple[int, int]:
    """Go to another place in the list, whatever is there, with all that is tied to the operation."""
    size = len(sequence.order)
    target = min(size - 1, max(0, source + _direction(rng) * (1 + int(size * uniform(rng) ** 3))))
    return NO_MOVE if target == source else _carry(problem, sequence, source, target)


@step
def _move_job(problem: Problem, sequence: OperationList, rng: RngState, source: int) -> tuple[int, int]:
    """Move a job, or its rest, to another time and pace, and perhaps to the machines that suit it there."""
    size = len(sequence.order)
    if problem.links_jobs and _is_linked(problem, sequence, problem.operations.job[sequence.order[source]]):
        return _leap(problem, sequence, rng, source)
    count, floor = _gather(sequence, problem.operations.job[sequence.order[source]], source * below(rng, 2))
    source = sequence.position[sequence.spare[0]]
    target = min(size - 1, max(floor, source + int(_direction(rng) * size * uniform(rng) ** 3)))
    if below(rng, 4) > 0:
        for operation in sequence.spare[:count]:
            sequence.trial.option[operation] = ANY
    first, time = min(source, target), float(sequence.slots.start[sequence.order[target]])
    return first, _weave(problem, sequence, count, first, time, 1 + 2 * uniform(rng) ** 2)


@step
def propose(problem: Problem, sequence: OperationList, rng: RngState, odds: Floats) -> tuple[int, int]:
    """Write a random move into the trial."""
    source = below(rng, len(sequence.order))
    operation, draw = sequence.order[source], uniform(rng)
    flexible = problem.options.first[operation + 1] - problem.options.first[operation] > 1
    if draw < odds[0]:
        return _move_job(problem, sequence, rng, source)
    if draw < odds[1]:
        return _join_family(problem, sequence, rng, source)
    if draw < odds[2]:
        return _reorder_job(problem, sequence, rng, source)
    if draw < odds[3] and flexible:
        return _reassign(problem, sequence, rng, source)
    if draw >= odds[6]:
        return _leap(problem, sequence, rng, source)
    if draw < odds[5]:
        machine = int(sequence.slots.machine[operation])
        if flexible and draw < odds[4]:
            machine = problem.options.machine[_other_option(problem, sequence, rng, operation)]
        if flexible or draw >= odds[4]:
            return _exchange(problem, sequence, rng, source, machine)
    return _shift(problem, sequence, rng, source)
