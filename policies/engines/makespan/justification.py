"""The makespan of a project with resources: a genetic algorithm on activity lists, with double justification.

Each child is scheduled by the serial scheme, then pushed to the end and pulled to the start again, after
Valls, Ballestín and Quintanilla. A machine is a resource like any other here, and a pool is one resource.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ...bounds import heads
from ...constraints import profiles
from ...constraints.occupancy import in_sequence
from ...constraints.profiles import Profiles
from ...constraints.resources import most_free, places_taken
from ...features import unsupported
from ...objectives import cost
from ...problem import (
    AMOUNT,
    IN_SETUP,
    NEVER,
    NONE,
    PLENTY,
    POOL,
    Graph,
    Ints,
    Plan,
    Problem,
    Steps,
    neighbours,
    owners,
    side_of,
)
from ...problem_builder import sample_problem, with_sample_side
from ...repair import repair
from ...runtime.budget import UNHURRIED, Budget, Stall, on_threads, slices
from ...runtime.compiled import loop, step, unsigned
from ...runtime.rng import RngState, below, new_rng_state
from ...timing import timed

SUPPORTED = frozenset({"job links", "machine capacity", "resources"})

_CHILDREN_PER_MEMBER, _MEMBERS = 1_000, (12, 300)
"""The population is as large as the time allows for so many children each, within these numbers."""
_SECONDS_PER_CLAIM = 2e-7
_QUICK_CHILDREN = 30
"""For each operation, where the budget is not thorough."""


class Direction(NamedTuple):
    """The project seen from its start, or from its end. An arc's `lag` is beside it in `before`."""

    ready: Ints
    before: Graph
    lag: Ints


class Project(NamedTuple):
    """An operation's resources are its `claims`, each with the `amount` beside it."""

    duration: Ints
    claims: Graph
    amount: Ints
    capacity: Steps
    forward: Direction
    backward: Direction


class Population(NamedTuple):
    """One thread's members. The last one is the child."""

    order: Ints
    start: Ints
    makespan: Ints
    free: Profiles
    spare: Ints
    rng: RngState


def suits(problem: Problem) -> bool:
    """Whether it has resources whose capacity is steady, and no two pools that work needs share one."""
    if problem.side is None or unsupported(problem, SUPPORTED):
        return False
    rules = problem.side.resources
    members = rules.pools.other[np.isin(owners(rules.pools.first), rules.needs[:, :, POOL])]
    return len(set(members.tolist())) == len(members) and bool((np.diff(rules.free.first) == 2).all())


def _project_of(problem: Problem) -> Project:
    rules, options, operations = side_of(problem).resources, problem.options, problem.operations
    holder, column = np.nonzero((rules.needs[:, :, POOL] != NONE) & (rules.needs[:, :, IN_SETUP] == 0))
    machines, places = np.arange(len(problem.machines.free)), places_taken(problem, options.machine)
    room = np.where(
        in_sequence(problem, machines),
        1,
        rules.free.amount[rules.free.first[places_taken(problem, machines).clip(0)]],
    )
    visitor = np.flatnonzero(in_sequence(problem, options.machine) | (places >= 0))
    claimed = np.append(len(machines) + rules.needs[holder, column, POOL], options.machine[visitor])
    keys, claim = np.unique(
        np.column_stack((np.append(holder, visitor), claimed)), axis=0, return_inverse=True
    )
    amount = np.bincount(claim.ravel(), np.append(rules.needs[holder, column, AMOUNT], np.ones(len(visitor))))
    takes_time, capacity = options.duration[keys[:, 0]] > 0, np.append(room, most_free(rules))
    steps = (
        np.tile([0, NEVER], len(capacity)),
        np.column_stack((capacity, np.full(len(capacity), PLENTY))).ravel(),
    )
    return Project(
        options.duration,
        neighbours(problem.size, *keys[takes_time].T),
        amount[takes_time].astype(np.int64),
        Steps(2 * np.arange(len(capacity) + 1), *steps),
        Direction(
            heads(problem, options.duration),
            problem.predecessors,
            operations.lag[owners(problem.predecessors.first)],
        ),
        Direction(operations.tail, problem.successors, operations.lag[problem.successors.other]),
    )


@loop
def _schedule(project: Project, side: Direction, free: Profiles, order: Ints, start: Ints) -> None:
    """The serial scheme. It leaves the order reversed and by ends, for the other direction to begin with."""
    profiles.fill(free, project.capacity)
    claims, duration = project.claims, project.duration
    for operation in order:
        time, length = side.ready[operation], duration[operation]
        for arc in range(side.before.first[operation], side.before.first[operation + 1]):
            other = unsigned(side.before.other[arc])
            time = max(time, start[other] + duration[other] + side.lag[arc])
        first, stop = claims.first[operation], claims.first[operation + 1]
        claim, fitting = first, 0
        while fitting < stop - first:
            resource, amount = unsigned(claims.other[claim]), project.amount[claim]
            room = profiles.first_room(free, resource, amount, time, time + length, length)
            time, fitting, claim = (
                room,
                fitting + 1 if room == time else 1,
                claim + 1 if claim + 1 < stop else first,
            )
        for claim in range(first, stop):
            profiles.take(free, unsigned(claims.other[claim]), project.amount[claim], time, time + length)
        start[operation] = time
    for position in range(1, len(order)):
        operation, index = order[position], position
        end = start[operation] + duration[operation]
        while index > 0 and start[unsigned(order[index - 1])] + duration[unsigned(order[index - 1])] > end:
            order[index], index = order[index - 1], index - 1
        order[index] = operation
    for position in range(len(order) // 2):
        order[position], order[-1 - position] = order[-1 - position], order[position]


@step
def _justify(project: Project, population: Population, member: int) -> None:
    """Schedule a member's list forward, backward and forward, and sort it by start."""
    order, start, makespan = population.order[member], population.start[member], 0
    for turn in range(3):
        for position in range(len(order)):
            population.spare[position] = order[position]
        _schedule(project, project.backward if turn == 1 else project.forward, population.free, order, start)
    for position in range(len(order)):
        operation, index = population.spare[position], position
        makespan = max(
            makespan, start[operation] + project.duration[operation] + project.backward.ready[operation]
        )
        while index > 0 and start[unsigned(order[index - 1])] > start[operation]:
            order[index], index = order[index - 1], index - 1
        order[index] = operation
    population.makespan[member] = makespan


@step
def _mutate(project: Project, order: Ints, rng: RngState, count: int) -> None:
    """Move some operations, each as far as chance and its precedences allow."""
    for _ in range(count):
        position, direction = below(rng, len(order)), 2 * below(rng, 2) - 1
        operation, graph = (
            order[position],
            project.backward.before if direction > 0 else project.forward.before,
        )
        for _ in range(1 + below(rng, len(order) // 3 + 1)):
            is_free = 0 <= position + direction < len(order)
            for arc in range(graph.first[operation], graph.first[operation + 1] if is_free else 0):
                is_free = is_free and graph.other[arc] != order[position + direction]
            if not is_free:
                break
            order[position], position = order[position + direction], position + direction
        order[position] = operation


@step
def _cross(population: Population, mother: int, father: int) -> None:
    """The child has the mother's beginning, then the father's order for a while, and then hers again."""
    child, is_taken, size = population.order[-1], population.spare, len(population.spare)
    one, two, filled = below(population.rng, size), below(population.rng, size), 0
    for operation in range(size):
        is_taken[operation] = 0
    for parent, stop in ((mother, min(one, two)), (father, max(one, two)), (mother, size)):
        for operation in population.order[parent]:
            if filled < stop and not is_taken[operation]:
                child[filled], is_taken[operation], filled = operation, 1, filled + 1


@step
def _distance(population: Population, member: int) -> int:
    total = 0
    for operation in range(len(population.spare)):
        total += abs(population.start[member, operation] - population.start[-1, operation])
    return total


@loop
def _breed(project: Project, population: Population, born: int, children: int) -> None:
    """The first children fill the population. A later one replaces the parent more like it, if no worse."""
    members, rng, makespan = len(population.makespan) - 1, population.rng, population.makespan
    for number in range(born, born + children):
        mother, father, other = below(rng, members), below(rng, members), below(rng, members)
        father = father if makespan[father] <= makespan[other] else other
        _cross(population, mother, father)
        size = len(population.spare)
        _mutate(
            project, population.order[-1], rng, 3 * size * (number > 0) if number < members else below(rng, 4)
        )
        _justify(project, population, members)
        rival = mother if _distance(population, mother) <= _distance(population, father) else father
        rival = number if number < members else rival
        if number < members or makespan[-1] <= makespan[rival]:
            makespan[rival] = makespan[-1]
            for index in range(size):
                population.order[rival, index] = population.order[-1, index]
                population.start[rival, index] = population.start[-1, index]


def _evolve(problem: Problem, start: Plan, bound: float, budget: Budget, random: np.random.Generator) -> Plan:
    project, progress = _project_of(problem), Stall(budget)
    most = budget.left() / (_SECONDS_PER_CLAIM * (len(project.amount) + problem.size))
    most = most if budget.thorough else min(most, _QUICK_CHILDREN * problem.size)
    count = 1 + int(np.clip(most / _CHILDREN_PER_MEMBER, *_MEMBERS))
    free = profiles.new_profiles(
        project.capacity, np.bincount(project.claims.other, minlength=len(project.capacity.first) - 1)
    )
    order, starts, spare = (
        np.tile(start.order, (count, 1)),
        np.zeros((count, problem.size), np.int64),
        start.order.copy(),
    )
    population, born = Population(order, starts, np.full(count, NEVER), free, spare, new_rng_state(random)), 0
    for children in slices(budget, 1_000):
        _breed(project, population, born, children)
        born, least = born + children, int(population.makespan.min())
        progress.note(least)
        if (
            least * problem.weights.makespan <= bound
            or progress.has_stalled()
            or (born > most and not budget.thorough)
        ):
            break
    return timed(problem, order[population.makespan.argmin()], problem.options.machine)


def minimise_makespan(problem: Problem, start: Plan, bound: float, budget: Budget) -> Plan:
    """The best plan of the threads' populations, or `start`."""
    return min(
        start,
        *on_threads(budget, partial(_evolve, problem, start, bound, budget)),
        key=partial(cost, problem),
    )


@cache
def warm_justification() -> None:
    """Load, or on first use compile, the kernels."""
    problem = with_sample_side(sample_problem())
    minimise_makespan(problem, repair(problem), 0, Budget.of(UNHURRIED))
