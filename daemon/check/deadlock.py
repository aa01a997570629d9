"""Whether the jobs that hold the machines of a blocking shop can all get out, by trying every move."""

from collections.abc import Iterator
from typing import NamedTuple

_MOST_STATES = 2_000

Route = tuple[frozenset[str], ...]
"""For each operation that a job has left, the machines that can do it."""


class Held(NamedTuple):
    machine: str
    route: Route


State = frozenset[Held]


def is_deadlock(held: State, swaps: bool) -> bool:
    """True only where that is proven; a search that grows too long accuses nobody."""
    seen, open_states = {held}, [held]
    while open_states and len(seen) < _MOST_STATES:
        if not (state := _without_the_free(open_states.pop())):
            return False
        fresh = set(_successors(state, swaps)) - seen
        seen |= fresh
        open_states += fresh
    return not open_states


def _without_the_free(state: State) -> State:
    """Take out the jobs that can finish while all others stand still."""
    while True:
        taken = {job.machine for job in state}
        free = {job for job in state if all(step - (taken - {job.machine}) for step in job.route)}
        if not free:
            return state
        state -= free


def _successors(state: State, swaps: bool) -> Iterator[State]:
    on = {job.machine: job for job in state}
    for job in state:
        for machine in job.route[0]:
            if on.get(machine, job) is job:
                yield state - {job} | {Held(machine, job.route[1:])}
        for ring in _rings(on, [job]) if swaps else ():
            moved = zip(ring, [*ring[1:], job], strict=True)
            yield state.difference(ring) | {Held(ahead.machine, one.route[1:]) for one, ahead in moved}


def _rings(on: dict[str, Held], path: list[Held]) -> Iterator[list[Held]]:
    """Each ring once, from its first machine by name."""
    for machine in path[-1].route[0]:
        if machine == path[0].machine and len(path) > 1:
            yield path
        elif machine > path[0].machine and machine in on and on[machine] not in path:
            yield from _rings(on, [*path, on[machine]])
