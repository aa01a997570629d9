"""Operations hold resources while they run or are set up, and places on machines that have several.

Unlike a machine, a resource has no sequence: work goes into the first gap of its profile, as in the serial
schedule generation scheme of project scheduling. Where a need has a choice, the operation takes the
resources with which it ends first. Work goes on only while its machine and those resources are all open.
"""

from typing import NamedTuple

import numpy as np

from ..problem import (
    AMOUNT,
    IN_SETUP,
    NEVER,
    NONE,
    POOL,
    Ints,
    Mask,
    Plan,
    Problem,
    Resources,
    Steps,
    owners,
    side_of,
    with_side,
)
from ..runtime.compiled import loop, step, unsigned
from . import profiles
from .calendars import Machine, Work, first_ending_after, fit_apart, open_for
from .constraint import Checks, Constraint
from .profiles import Profiles, first_room

_MOST_TRIALS, _MOST_FAILURES = 300, 5_000
"""Bound the choices that are tried for one slot: once one has been found, and before."""
_FIRST_REACH = 32
"""Resources that never work together are slow to rule out, so a first attempt reaches only 1/32 as far."""
_TRIAL, _NEXT, _BOUND, _ABOVE, _CURSOR, FOUND = range(6)


class ResourceState(NamedTuple):
    """What is free, and what each operation holds."""

    rules: Resources
    profiles: Profiles
    held: Ints
    """By operation, its resource for each need, and last its setup's start. It prefers those next time."""
    content: Ints
    """By operation, a start by which it keeps what it prefers without a look at the others."""
    rows: Ints
    """Room for the search, by need. `FOUND` is like a row of `held`, for the last slot."""
    breaks: Ints
    """Room for the joint breaks of a run and of a setup."""


def new_state(problem: Problem, preferred: Ints | None, content: Ints | int) -> ResourceState:
    """That before any operation, once its profiles are filled."""
    rules = side_of(problem).resources
    pool, count = rules.needs[:, :, POOL], len(rules.free.first) - 1
    held = np.full((problem.size, pool.shape[1] + 1), NONE)
    if preferred is not None and preferred.size:
        held[:, :-1] = np.where(_qualifies(rules, preferred), preferred, NONE)
    demand = np.bincount(pool[pool != NONE], minlength=len(rules.pools.first))[owners(rules.pools.first)]
    uses = np.bincount(rules.pools.other, demand, count).astype(np.int64)
    uses[rules.places[rules.places >= 0]] = problem.size
    return ResourceState(
        rules,
        profiles.new_profiles(rules.free, uses),
        held,
        np.full(problem.size, content),
        np.zeros((FOUND + 1, held.shape[1]), np.int64),
        np.empty((2, len(problem.machines.breaks) + len(rules.breaks), 2), np.int64),
    )


def _qualifies(rules: Resources, resource: Ints) -> Mask:
    """By operation and need, whether that resource is in its pool."""
    count, pool = len(rules.free.first) + int(resource.max(initial=0)), rules.needs[:, :, POOL]
    members = owners(rules.pools.first) * count + rules.pools.other
    qualifies: Mask = (resource != NONE) & np.isin(pool * count + resource, members)
    return qualifies


@step
def places_of(rules: Resources, machine: int) -> int:
    """See `Resources.places`."""
    return int(rules.places[machine]) if machine < len(rules.places) else NONE


@step
def _open_for(rules: Resources, resource: int, time: int, length: int) -> int:
    if len(rules.breaks) == 0:
        return time
    return open_for(rules.breaks[rules.break_rows[resource, 0] : rules.break_rows[resource, 1]], time, length)


@step
def need_count(rules: Resources, operation: int, has_setup: bool) -> int:
    """How many of its needs the operation has to meet."""
    needs, count = rules.needs[operation], 0
    while count < len(needs) and needs[count, POOL] != NONE and (has_setup or not needs[count, IN_SETUP]):
        count += 1
    return count


@loop
def joint_breaks(
    rules: Resources, room: Ints, cursor: Ints, own: Ints, chosen: Ints, since: int, until: int
) -> int:
    """Write into `room` the union of a machine's `own` breaks and the `chosen` resources', over a span.

    Returns the number of rows.
    """
    row, count = first_ending_after(own, since), 0
    for index, resource in enumerate(chosen):
        first, stop = rules.break_rows[resource, 0], rules.break_rows[resource, 1]
        cursor[index] = first + first_ending_after(rules.breaks[first:stop], since)
    while True:
        source, (start, end) = NONE, (own[row, 0], own[row, 1]) if row < len(own) else (NEVER, NEVER)
        for index, resource in enumerate(chosen):
            if cursor[index] < rules.break_rows[resource, 1] and rules.breaks[cursor[index], 0] < start:
                source, start, end = index, rules.breaks[cursor[index], 0], rules.breaks[cursor[index], 1]
        if start >= until:
            return count
        if source == NONE:
            row += 1
        else:
            cursor[source] += 1
        if count and start <= room[count - 1, 1]:
            room[count - 1, 1] = max(room[count - 1, 1], end)
        else:
            room[count, 0], room[count, 1] = start, end
            count += 1


@step
def _are_open(rules: Resources, chosen: Ints, since: int, until: int) -> bool:
    for resource in chosen:  # noqa: SIM110
        if _open_for(rules, resource, since, until - since) > since:
            return False
    return True


@step
def _open_slot(
    state: ResourceState, machine: Machine, work: Work, setup: int, running: Ints, setting: Ints, limit: int
) -> tuple[int, int, int]:
    """The earliest slot by the calendars of the machine and of these resources, or one that ends too late."""
    rules, cursor, breaks, setup_breaks = state.rules, state.rows[_CURSOR], machine.breaks, machine.breaks
    free, until = machine.free, NONE
    while True:
        setup_start, start, end = fit_apart(
            setup_breaks, breaks, machine.downtime, free, work.ready, setup, work.duration, work.pausable
        )
        if end <= until or until >= limit:
            return setup_start, start, end
        if until == NONE and _are_open(rules, running, start, end):  # noqa: SIM102
            if _are_open(rules, setting, setup_start, start):
                return setup_start, start, end
        since = max(free, work.ready)
        until = min(limit, 2 * end - since)
        breaks = state.breaks[0]
        breaks = breaks[: joint_breaks(rules, breaks, cursor, machine.breaks, running, since, until)]
        if setup > 0:
            room = state.breaks[1]
            setup_breaks = room[: joint_breaks(rules, room, cursor, machine.breaks, setting, free, until)]


@step
def _amount_with(needs: Ints, chosen: Ints, index: int) -> int:
    """A need's amount, with those of the needs before it that take the same resource at the same time."""
    amount = needs[index, AMOUNT]
    for other in range(index):
        if chosen[other] == chosen[index] and needs[other, IN_SETUP] == needs[index, IN_SETUP]:
            amount += needs[other, AMOUNT]
    return int(amount)


@step
def _fit(
    state: ResourceState, machine: Machine, work: Work, needs: Ints, runs: int, places: int, limit: int
) -> tuple[int, int, int]:
    """The earliest slot with the trial's resources for these needs, or one that ends at `limit` or later.

    The first `runs` needs are for the run. `work.own_setup` is the whole setup.
    """
    chosen, setup, duration = state.rows[_TRIAL, : len(needs)], work.own_setup, work.duration
    free, ready = machine.free, work.ready
    while True:
        setup_start, start, end = _open_slot(
            state,
            Machine(machine.breaks, machine.downtime, machine.setups, NONE, 1, free, 0),
            Work(ready, duration, 0, 0, work.pausable),
            setup,
            chosen[:runs],
            chosen[runs:],
            limit,
        )
        if end >= limit:
            return setup_start, start, end
        ready, begin = start, setup_start
        for index in range(len(needs)):
            resource, amount = unsigned(chosen[index]), _amount_with(needs, chosen, index)
            if index < runs:
                until = end if ready == start else ready + duration
                ready = first_room(state.profiles, resource, amount, ready, until, duration)
            else:
                begin = max(begin, first_room(state.profiles, resource, amount, setup_start, start, setup))
        if places >= 0:
            begin = max(begin, first_room(state.profiles, places, 1, setup_start, end, setup + duration))
        if ready == start and begin == setup_start:
            return setup_start, start, end
        free = begin if begin > setup_start else free


@step
def _twin_of(needs: Ints, index: int) -> int:
    """For a need of the setup, the same need of the run; NONE where there is none."""
    rank = 0
    for other in range(index if needs[index, IN_SETUP] else 0):
        rank += needs[other, IN_SETUP] and needs[other, POOL] == needs[index, POOL]
    for other in range(index if needs[index, IN_SETUP] else 0):
        if not needs[other, IN_SETUP] and needs[other, POOL] == needs[index, POOL]:
            if rank == 0:
                return other
            rank -= 1
    return NONE


@step
def _meet_forced(state: ResourceState, needs: Ints, index: int, binds: bool) -> int:
    """Meet the needs from `index` on that have no choice, in the trial; return the next that has one."""
    pools, trial = state.rules.pools, state.rows[_TRIAL]
    while index < len(needs):
        first, twin = pools.first[needs[index, POOL]], _twin_of(needs, index) if binds else NONE
        if twin == NONE and pools.first[needs[index, POOL] + 1] > first + 1:
            break
        trial[index], index = pools.other[first] if twin == NONE else trial[twin], index + 1
    return index


@step
def _choose(
    state: ResourceState,
    machine: Machine,
    work: Work,
    operation: int,
    places: int,
    ends: tuple[int, int],
    binds: bool,
) -> tuple[int, int, int]:
    """Branch and bound over the pools, from what the operation prefers, for a slot that ends between `ends`.

    If it `binds`, whoever runs the work also sets it up where both need the same.
    """
    rules, pools, rows = state.rules, state.rules.pools, state.rows
    count, runs = need_count(rules, operation, work.own_setup > 0), need_count(rules, operation, False)
    needs, best, trials = rules.needs[operation, :count], (NEVER, NEVER, ends[1]), 0
    level = known = _meet_forced(state, needs, 0, binds)
    while known < count and state.held[operation, known] != NONE:
        rows[_TRIAL, known], known = state.held[operation, known], known + 1
    is_preferred = _meet_forced(state, needs, known, binds) == count
    rows[_NEXT, level], rows[_BOUND, level], rows[_ABOVE, level] = 0, ends[0], NONE
    while level != NONE and trials < (_MOST_TRIALS if best[0] < NEVER else _MOST_FAILURES):
        known, ready = count, work.ready
        if not is_preferred:
            member = pools.first[needs[level, POOL]] + rows[_NEXT, level]
            if member == pools.first[needs[level, POOL] + 1] or best[2] <= rows[_BOUND, level]:
                level = rows[_ABOVE, level]
                continue
            resource = pools.other[member]
            rows[_TRIAL, level], rows[_NEXT, level] = resource, rows[_NEXT, level] + 1
            if level < runs:  # Most candidates are ruled out by their own work or calendar.
                ready = _open_for(rules, resource, ready, 1)
                until = ready + work.duration
                ready = first_room(
                    state.profiles, resource, needs[level, AMOUNT], ready, until, work.duration
                )
                if ready + work.duration >= best[2]:
                    continue
            known = _meet_forced(state, needs, level + 1, binds)
        trial = Work(ready, work.duration, 0, work.own_setup, work.pausable)
        times = _fit(state, machine, trial, needs[:known], min(runs, known), places, best[2])
        if times[2] < best[2] and known == count:
            best = times
            for index in range(count):
                rows[FOUND, index] = rows[_TRIAL, index]
        elif times[2] < best[2]:
            is_alike = needs[known, POOL] == needs[level, POOL] and (known < runs) == (level < runs)
            rows[_NEXT, known], rows[_BOUND, known] = (rows[_NEXT, level] - 1) * is_alike, times[2]
            rows[_ABOVE, known], level = level, known
        if is_preferred and (level == count or best[1] <= state.content[operation]):
            break
        is_preferred, trials = False, trials + 1
    return best


@loop
def earliest(
    state: ResourceState, machine: Machine, work: Work, operation: int, number: int, least: int
) -> tuple[int, int, int]:
    """The setup start, start and end on the machine of that `number`, where the work alone ends at `least`.

    `work.own_setup` is the whole setup. Work that finds no resources starts `never`. `hold` keeps the choice.
    """
    rules, found = state.rules, state.rows[FOUND]
    for index in range(len(found)):
        found[index] = NONE
    if work.duration == 0:
        found[-1] = work.ready
        return work.ready, work.ready, work.ready
    for attempt in range(3):
        limit = least + (rules.longest_wait + _FIRST_REACH * work.duration) // (
            1 if attempt else _FIRST_REACH
        )
        if attempt == 2:
            free, limit = max(machine.free, rules.never), NEVER
            machine = Machine(machine.breaks, machine.downtime, machine.setups, NONE, 1, free, 0)
            work = Work(max(work.ready, free), work.duration, 0, work.own_setup, work.pausable)
        times = _choose(
            state, machine, work, operation, places_of(rules, number), (least, limit), attempt == 0
        )
        if times[0] < NEVER:
            break
    found[-1] = times[0]
    return times


@step
def find_nothing(state: ResourceState, setup_start: int) -> None:
    """The last slot needs no resource."""
    found = state.rows[FOUND]
    for index in range(len(found)):
        found[index] = NONE
    found[-1] = setup_start


@step
def run_breaks(state: ResourceState, own: Ints, operation: int, held: Ints, since: int, until: int) -> int:
    """The `joint_breaks` of a run with a row of `held`, which go into `state.breaks[0]`."""
    count = need_count(state.rules, operation, False)
    running = held[: count if count and held[0] != NONE else 0]
    return joint_breaks(state.rules, state.breaks[0], state.rows[_CURSOR], own, running, since, until)


@step
def occupy(state: ResourceState, operation: int, machine: int, start: int, end: int, times: int) -> None:
    """Take what the operation holds, or with `times` -1 give it back."""
    needs, held, places = state.rules.needs[operation], state.held[operation], places_of(state.rules, machine)
    for index in range(len(needs) + (places >= 0) if end > start else 0):
        resource, amount, since, until = places, 1, held[-1], end
        if index < len(needs):
            resource, amount = held[index], needs[index, AMOUNT]
            since, until = (held[-1], start) if needs[index, IN_SETUP] else (start, end)
        if resource != NONE:
            profiles.take(state.profiles, resource, times * amount, since, until)


def places_taken(problem: Problem, machine: Ints) -> Ints:
    """`Resources.places` for each of these machines."""
    places = side_of(problem).resources.places
    return np.append(places, NONE)[np.minimum(machine, len(places))]


def left_by(problem: Problem, plan: Plan, placed: Mask) -> Steps:
    """What is free once the `placed` operations hold theirs."""
    rules, places = side_of(problem).resources, places_taken(problem, plan.machine)
    held = plan.resource.reshape(rules.needs.shape[:2])
    holder, need = np.nonzero((held != NONE) & placed[:, None])
    needs, resource = rules.needs[holder, need], held[holder, need]
    visitor, in_setup = np.flatnonzero(placed & (places >= 0)), needs[:, IN_SETUP] == 1
    since = np.append(
        np.where(in_setup, plan.setup_start[holder], plan.start[holder]), plan.setup_start[visitor]
    )
    until = np.append(np.where(in_setup, plan.start[holder], plan.end[holder]), plan.end[visitor])
    owner, amount = np.append(resource, places[visitor]), np.append(needs[:, AMOUNT], np.ones_like(visitor))
    return profiles.less(rules.free, np.tile(owner, 2), np.append(since, until), np.append(amount, -amount))


def most_free(rules: Resources) -> Ints:
    """By pool, no less than it ever has free at once."""
    in_sight = np.where(rules.free.time < rules.never, np.maximum(rules.free.amount, 0), 0)
    most = np.maximum.reduceat(in_sight, rules.free.first[:-1])
    return np.add.reduceat(most[rules.pools.other], rules.pools.first[:-1])


def unmet(problem: Problem) -> Ints:
    """By operation, a need whose pool will never have enough for it; else NONE."""
    rules = side_of(problem).resources
    if not rules.needs.size:
        return np.full(problem.size, NONE)
    pool, amount, in_setup = np.moveaxis(rules.needs, 2, 0)
    is_alike = (pool[:, :, None] == pool[:, None]) & (in_setup[:, :, None] == in_setup[:, None])
    is_short = (pool != NONE) & ((amount[:, None] * is_alike).sum(axis=2) > most_free(rules)[pool])
    has_own = problem.own_setups > 0 if len(problem.own_setups) else np.zeros(problem.size, np.bool_)
    takes_time = np.minimum.reduceat(problem.options.duration, problem.options.first[:-1]) > 0
    is_short &= ((in_setup == 0) | has_own[:, None]) & takes_time[:, None]
    return np.where(is_short.any(axis=1), is_short.argmax(axis=1), NONE)


def _features(problem: Problem) -> dict[str, bool | np.bool_]:
    if problem.side is None:
        return {}
    is_needed = (problem.side.resources.needs[:, :1, POOL] != NONE).any()
    return {
        "resources": is_needed,
        "calendars": is_needed and len(problem.side.resources.breaks) > 0,
        "machine capacity": (places_taken(problem, problem.options.machine) != NONE).any(),
    }


def _checks(problem: Problem, plan: Plan, duration: Ints) -> Checks:
    if problem.side is None:
        return
    rules = problem.side.resources
    if rules.needs.size:
        yield "no resources are chosen", plan.resource.shape == rules.needs.shape[:2]
        lasts = np.where(
            rules.needs[:, :, IN_SETUP], (plan.start - plan.setup_start)[:, None], duration[:, None]
        )
        is_needed = (rules.needs[:, :, POOL] != NONE) & (lasts > 0)
        is_right = np.where(is_needed, _qualifies(rules, plan.resource), plan.resource == NONE)
        yield "a need is not met", is_right.all()
    left = left_by(problem, plan, np.ones(problem.size, np.bool_))
    yield "a resource or a machine is over its capacity", profiles.is_within(rules.free, left)


def _after_placing(problem: Problem, plan: Plan, placed: Mask) -> Problem:
    if problem.side is None:
        return problem
    return with_side(problem, resources=problem.side.resources._replace(free=left_by(problem, plan, placed)))


def _cut(part: Problem, problem: Problem, kept: Mask) -> Problem:
    if problem.side is None:
        return part
    return with_side(
        part, resources=problem.side.resources._replace(needs=problem.side.resources.needs[kept])
    )


CONSTRAINT = Constraint(_features, _checks, after_placing=_after_placing, cut=_cut)
