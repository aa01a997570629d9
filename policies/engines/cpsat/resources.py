"""Who meets each need, when setups run, and the capacity of resources and of machines with several places."""

from collections import defaultdict
from itertools import product

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar, LinearExpr, LinearExprT

from ...constraints.calendars import breaks_with, calendar_owners
from ...constraints.resources import most_free, places_taken
from ...problem import NONE, Plan, Problem, side_of
from .start_windows import calendar_choices
from .variables import Variables, Way


class Resources:
    """Adds the rules to a model. A setup may stop over breaks of its own, so it is kept in real time."""

    def __init__(self, model: CpModel, problem: Problem, hint: Plan, variables: Variables) -> None:
        self._model, self._problem, self._hint, self._variables = model, problem, hint, variables
        self._rules, self._calendar = side_of(problem).resources, calendar_owners(problem).tolist()
        self._claims: dict[int, list[tuple[IntervalVar, int]]] = defaultdict(list)
        self._pool_claims: dict[int, list[tuple[IntervalVar, int]]] = defaultdict(list)
        self.setup_start = list(variables.start)
        self.chosen: dict[tuple[int, int], dict[int, IntVar]] = {}
        """By operation and need, whether each resource meets it."""

    def allow_setup(self, operation: int) -> IntVar:
        """The start of the operation's setup, which from now on may lie before that of its work."""
        if self.setup_start[operation] is self._variables.start[operation]:
            hint = self._hint.setup_start[operation]
            self.setup_start[operation] = self._variables.integer(0, self._variables.latest, hint)
        return self.setup_start[operation]

    def add_all(self, setups: dict[int, list[LinearExprT]]) -> None:
        """Add every rule, given each operation's setups on its machines, which are 0 where it is not."""
        for operation, ways in enumerate(self._variables.ways):
            self._run(operation, ways)
            if operation in setups:
                self._setup(operation, ways, LinearExpr.sum(setups[operation]))
            self._take_places(operation, ways)
        for resource, claims in self._claims.items():
            self._within_capacity(resource, claims)
        most = most_free(self._rules).tolist()
        for pool, claims in self._pool_claims.items() if self._variables.latest <= self._rules.never else ():
            self._share(claims, most[pool])

    def _span(self, first: IntVar, last: IntVar, hint: int, present: IntVar) -> IntervalVar:
        size = self._variables.integer(0, self._variables.latest, hint)
        return self._model.new_optional_interval_var(first, size, last, present, "")

    def _meet_needs(self, operation: int, in_setup: bool, lasts: IntVar) -> list[dict[int, IntVar]]:
        """Choose the resources of a run or a setup, if that `lasts`. Returns each need's calendars."""
        model, variables, pools, calendars = (
            self._model,
            self._variables,
            self._rules.pools,
            list[dict[int, IntVar]](),
        )
        for need, (pool, amount, phase) in enumerate(self._rules.needs[operation].tolist()):
            if pool == NONE or phase != in_setup:
                continue
            members, held = (
                pools.other[slice(*pools.first[pool : pool + 2])].tolist(),
                self._hint.resource[operation, need],
            )
            chosen = {
                member: variables.boolean(member == held) if len(members) > 1 else lasts for member in members
            }
            model.add(sum(chosen.values()) == lasts)
            self.chosen[operation, need] = chosen
            for member, present in chosen.items():
                self._claims[member].append((self._holding(operation, in_setup, present), amount))
            if len(members) > 1:
                self._pool_claims[pool].append((self._holding(operation, in_setup, lasts), amount))
            calendars.append({})
            for calendar in {self._calendar[member] for member in members}:
                has_it = calendars[-1][calendar] = variables.boolean(
                    held != NONE and self._calendar[held] == calendar
                )
                model.add(
                    has_it == sum(chosen[member] for member in members if self._calendar[member] == calendar)
                )
        return calendars

    def _holding(self, operation: int, in_setup: bool, present: IntVar) -> IntervalVar:
        variables, hint = self._variables, self._hint
        start, spans = variables.start[operation], {way.stretch.span for way in variables.ways[operation]}
        if in_setup:
            length = hint.start[operation] - hint.setup_start[operation]
            return self._span(self.setup_start[operation], start, length, present)
        if len(spans) == 1:
            return self._model.new_optional_fixed_size_interval_var(start, spans.pop(), present, "")
        return self._span(
            start, variables.end[operation], hint.end[operation] - hint.start[operation], present
        )

    def _run(self, operation: int, ways: list[Way]) -> None:
        lasts = self._variables.boolean(self._hint.end[operation] > self._hint.start[operation])
        self._model.add(lasts == sum(way.chosen for way in ways if way.duration))
        calendars = self._meet_needs(operation, False, lasts)
        for way in ways:
            for has, calendar in zip(calendars, way.calendars, strict=False):
                self._model.add_implication(way.chosen, has[calendar])

    def _setup(self, operation: int, ways: list[Way], length: LinearExpr) -> None:
        model, variables, hint = self._model, self._variables, self._hint
        start, begin, lasts = (
            variables.start[operation],
            self.setup_start[operation],
            variables.boolean(hint.setup[operation] > 0),
        )
        model.add(length >= 1).only_enforce_if(lasts)
        model.add(length == 0).only_enforce_if(~lasts)
        model.add(begin == start).only_enforce_if(~lasts)
        model.add(begin + length <= start)
        calendars = self._meet_needs(operation, True, lasts)
        for way in ways:
            free = max(way.stretch.back, int(self._problem.machines.free[way.machine]))
            model.add(begin >= free).only_enforce_if(way.chosen)
        for choice, way in product(calendar_choices(self._problem, operation, in_setup=True), ways):
            breaks = breaks_with(self._problem, way.machine, set(choice) - {NONE})
            worked = variables.worked(breaks, start, hint.start[operation])
            before = variables.worked(breaks, begin, hint.setup_start[operation])
            held = (has[calendar] for has, calendar in zip(calendars, choice, strict=True))
            model.add(worked >= before + length).only_enforce_if([way.chosen, *held])

    def _take_places(self, operation: int, ways: list[Way]) -> None:
        begin, end = self.setup_start[operation], self._variables.end[operation]
        length = self._hint.end[operation] - self._hint.setup_start[operation]
        for way in ways:
            if (places := int(places_taken(self._problem, np.array(way.machine)))) >= 0:
                is_bare = begin is self._variables.start[operation]
                self._claims[places].append(
                    (way.interval if is_bare else self._span(begin, end, length, way.chosen), 1)
                )

    def _within_capacity(self, resource: int, claims: list[tuple[IntervalVar, int]]) -> None:
        free, latest, demand = self._rules.free, self._variables.latest, sum(amount for _, amount in claims)
        own = slice(*free.first[resource : resource + 2])
        times = [*free.time[own].tolist(), latest]
        steps = [
            (start, min(end, latest), min(max(amount, 0), demand))
            for start, end, amount in zip(times, times[1:], free.amount[own].tolist(), strict=False)
            if start < latest
        ]
        capacity = max((amount for *_, amount in steps), default=demand)
        for start, end, amount in steps:
            if amount < capacity:
                claims.append(
                    (self._model.new_fixed_size_interval_var(start, end - start, ""), capacity - amount)
                )
        self._share(claims, capacity)

    def _share(self, claims: list[tuple[IntervalVar, int]], capacity: int) -> None:
        self._model.add_cumulative([span for span, _ in claims], [amount for _, amount in claims], capacity)
