"""The rules of a blocking shop: a job occupies its machine until its next operation starts."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LiteralT

from ...constraints.calendars import spans_of
from ...constraints.occupancy import ends_job, leaves
from ...constraints.precedence import job_firsts
from ...problem import Plan, Problem
from .variables import Variables


class Occupancy:
    """Orders each pair of operations that may share a machine.

    Where swaps are forbidden, a move also ranks behind the move that makes way for it, so that moves of one
    instant form no ring. `setup_begins` are in working time, by machine and operation.
    """

    def __init__(
        self,
        model: CpModel,
        problem: Problem,
        hint: Plan,
        variables: Variables,
        setup_begins: dict[tuple[int, int], IntVar],
    ) -> None:
        self._model, self._problem, self._hint, self._variables = model, problem, hint, variables
        self._setup_begins, self._is_last = setup_begins, ends_job(problem).tolist()
        self._position, self._leave = np.argsort(hint.order).tolist(), leaves(problem, hint).tolist()

    def add_all(self) -> None:
        """Add every rule."""
        self._moves_rank_in_their_job()
        held, firsts = self._problem.blocking.held.tolist(), job_firsts(self._problem).tolist()
        for machine, there in self._presence().items():
            for one, other in combinations(there, 2):
                self._one_leaves_before_the_other_enters(machine, one, other, [there[one], there[other]])
            for operation, present in there.items() if machine in held else ():
                self._holder_leaves_first(machine, firsts[held.index(machine)], operation, present)

    def _presence(self) -> dict[int, dict[int, IntVar]]:
        """By machine and operation, whether it runs there."""
        chosen: dict[tuple[int, int], list[IntVar]] = defaultdict(list)
        for ways in self._variables.ways:
            for way in ways:
                chosen[way.machine, way.operation].append(way.chosen)
        presence: dict[int, dict[int, IntVar]] = defaultdict(dict)
        for (machine, operation), own in chosen.items():
            presence[machine][operation] = own[0]
            if len(own) > 1:
                presence[machine][operation] = self._variables.boolean(
                    self._hint.machine[operation] == machine
                )
                self._model.add(presence[machine][operation] == sum(own))
        return presence

    def _moves_rank_in_their_job(self) -> None:
        rank, options = self._variables.rank, self._problem.options
        for operation, is_last in enumerate(self._is_last if rank else ()):
            if not is_last and not options.duration[slice(*options.first[operation : operation + 2])].all():
                self._model.add(rank[operation] < rank[operation + 1])

    def _one_leaves_before_the_other_enters(
        self, machine: int, one: int, other: int, both: list[IntVar]
    ) -> None:
        job = self._problem.operations.job
        if job[one] != job[other]:
            in_turn = self._variables.boolean(self._position[one] < self._position[other])
            self._follows(machine, one, other, [*both, in_turn])
            self._follows(machine, other, one, [*both, ~in_turn])
        elif (machine, other) in self._setup_begins and other > one + 1:
            self._follows(machine, one, other, both)

    def _follows(self, machine: int, before: int, after: int, condition: Sequence[LiteralT]) -> None:
        variables, leaver = self._variables, before + (not self._is_last[before])
        leave = variables.end[before] if self._is_last[before] else variables.start[leaver]
        self._enters_behind(machine, after, leaver, (leave, self._leave[before]), condition)

    def _holder_leaves_first(self, machine: int, first: int, operation: int, present: IntVar) -> None:
        if operation != first:
            leave = self._variables.start[first], int(self._hint.start[first])
            self._enters_behind(machine, operation, first, leave, [present])

    def _enters_behind(
        self,
        machine: int,
        operation: int,
        leaver: int,
        leave: tuple[IntVar, int],
        condition: Sequence[LiteralT],
    ) -> None:
        """The operation and its setup come behind `leave` (with its hint), and behind `leaver`'s move."""
        model, variables = self._model, self._variables
        model.add(variables.start[operation] >= leave[0]).only_enforce_if(condition)
        if (machine, operation) in self._setup_begins:
            begin = self._setup_begins[machine, operation]
            model.add(begin >= variables.worked(spans_of(self._problem, machine)[0], *leave)).only_enforce_if(
                condition
            )
        if variables.rank:
            behind = int(not (self._problem.blocking.swaps and leave[0] is variables.start[leaver]))
            model.add(variables.rank[operation] >= variables.rank[leaver] + behind).only_enforce_if(condition)
