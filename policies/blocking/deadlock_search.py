"""A way out for the jobs that hold machines, where no earlier plan shows one.

Whether there is one is a hard question in general, so this depth-first search is bounded.
"""

from collections.abc import Iterator

import numpy as np

from ..constraints.precedence import job_firsts
from ..constraints.setups import setup_between
from ..problem import NEVER, NONE, Ints, Problem
from .move_order import DeadlockError

_MOST_STATES = 5_000

Places = dict[int, int]
"""By machine, the next operation of the job that holds it."""
Moves = list[tuple[int, int]]
"""Operations, each with the machine that it enters."""


class _Positions:
    """The moves that are open to held jobs, the planned ones first."""

    def __init__(self, problem: Problem, machine: Ints, start: Ints) -> None:
        self._problem, self._machine, self._start = problem, machine, start
        self._job, self._firsts = problem.operations.job.tolist(), job_firsts(problem).tolist()
        self._choices: dict[int, list[int]] = {}

    def places(self) -> Places:
        held = self._problem.blocking.held.tolist()
        return {machine: self._firsts[job] for job, machine in enumerate(held) if machine != NONE}

    def choices(self, operation: int) -> list[int]:
        if operation not in self._choices:
            options = self._problem.options
            machines = options.machine[slice(*options.first[operation : operation + 2])].tolist()
            self._choices[operation] = sorted(machines, key=lambda one: one != self._machine[operation])
        return self._choices[operation]

    def after(self, places: Places, moves: Moves) -> Places:
        moved = {self._job[operation] for operation, _ in moves}
        places = {machine: one for machine, one in places.items() if self._job[one] not in moved}
        latest = {self._job[operation]: (machine, operation + 1) for operation, machine in moves}
        return places | dict(place for job, place in latest.items() if place[1] < self._firsts[job + 1])

    def stuck(self, places: Places) -> list[int]:
        """The jobs whose every choice is held by another of them."""
        while free := [
            machine
            for machine, operation in places.items()
            if any(one == machine or one not in places for one in self.choices(operation))
        ]:
            places = {machine: operation for machine, operation in places.items() if machine not in free}
        return [self._job[operation] for operation in places.values()]

    def steps(self, places: Places) -> Iterator[Moves]:
        """A whole job's way out, which is never wrong to take; else each single move and each ring."""
        ahead = sorted(places.items(), key=lambda place: self._start[place[1]])
        for source, operation in ahead:
            if moves := self._way_out(places, source, operation):
                yield moves
                return
        if not self._problem.blocking.swaps and self.stuck(places):
            return
        for source, operation in ahead:
            for machine in self.choices(operation):
                if machine == source or machine not in places:
                    yield [(operation, machine)]
            if self._problem.blocking.swaps:
                yield from self._rings(places, [source])

    def _way_out(self, places: Places, source: int, first: int) -> Moves:
        moves = []
        for operation in range(first, self._firsts[self._job[first] + 1]):
            open_machines = (one for one in self.choices(operation) if one == source or one not in places)
            if (machine := next(open_machines, None)) is None:
                return []
            moves.append((operation, machine))
        return moves

    def _rings(self, places: Places, path: list[int]) -> Iterator[Moves]:
        operation = places[path[-1]]
        for machine in self.choices(operation):
            if machine not in places or machine in path[1:] or self._needs_setup(places, operation, machine):
                continue
            if machine != path[0]:
                yield from self._rings(places, [*path, machine])
            elif len(path) > 1:
                yield [(places[one], target) for one, target in zip(path, [*path[1:], machine], strict=True)]

    def _needs_setup(self, places: Places, operation: int, machine: int) -> bool:
        machines, family, holder = self._problem.machines, self._problem.operations.family, places[machine]
        left = machines.family[machine] if holder == self._firsts[self._job[holder]] else family[holder - 1]
        return setup_between(machines.setups, machines.setup_table[machine], left, family[operation]) > 0


def find_exit_order(problem: Problem, machine: Ints, start: Ints) -> tuple[Ints, Ints]:
    """A sequence of the held jobs' operations, and their machines, near a plan that may have none of them.

    Raises `DeadlockError` where none is found.
    """
    floor = _Positions(problem, machine, np.minimum(start, NEVER))
    places, seen = floor.places(), set[frozenset[tuple[int, int]]]()
    trail: list[tuple[Places, Iterator[Moves], Moves]] = [(places, floor.steps(places), [])]
    while trail and trail[-1][0] and len(seen) < _MOST_STATES:
        if (moves := next(trail[-1][1], None)) is None:
            trail.pop()
        elif (key := frozenset((reached := floor.after(trail[-1][0], moves)).items())) not in seen:
            seen.add(key)
            trail.append((reached, floor.steps(reached), moves))
    if not trail or trail[-1][0]:
        raise DeadlockError(floor.stuck(places) or np.flatnonzero(problem.blocking.held != NONE).tolist())
    sequence, chosen = np.array([move for _, _, moves in trail for move in moves], np.int64).reshape(-1, 2).T
    machine = np.full(problem.size, NONE)
    machine[sequence] = chosen
    return sequence, machine
