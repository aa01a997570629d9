"""The shop's rules, a method each."""

from collections import defaultdict
from itertools import pairwise, permutations

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar, LinearExpr, LinearExprT

from ...constraints.calendars import spans_of
from ...constraints.occupancy import in_sequence
from ...constraints.precedence import end_to_start, open_route_jobs
from ...constraints.setups import setup_between
from ...problem import NONE, Plan, Problem
from .occupancy import Occupancy
from .resources import Resources
from .start_windows import working_time
from .supplies import batches_come_in_time, stocks_last
from .variables import Variables, Way


def _by_operation(ways: list[Way]) -> dict[int, list[Way]]:
    by_operation = defaultdict(list)
    for way in ways:
        by_operation[way.operation].append(way)
    return by_operation


class Constraints:
    """Adds the rules to a model. `setup_times` are the setups of the chosen plan."""

    def __init__(self, model: CpModel, problem: Problem, hint: Plan, variables: Variables) -> None:
        self._model, self._problem, self._hint, self._variables = model, problem, hint, variables
        self._on_machine: dict[int, list[Way]] = defaultdict(list)
        for ways in variables.ways:
            for way in ways:
                self._on_machine[way.machine].append(way)
        self._own_setups: list[int] = problem.own_setups.tolist() or [0] * problem.size
        self._setup_begins: dict[tuple[int, int], IntVar] = {}
        self._setups: dict[int, list[LinearExprT]] = defaultdict(list)
        self.resources = None if problem.side is None else Resources(model, problem, hint, variables)
        self.setup_times: list[LinearExprT] = []

    def add_all(self) -> None:
        """Add every rule."""
        self._each_operation_runs_one_way()
        self._predecessors_come_first()
        self._pins_hold()
        self._jobs_do_one_thing_at_a_time()
        for machine, ways in self._on_machine.items():
            if has_sequence := in_sequence(self._problem, np.array([machine]))[0]:
                self._model.add_no_overlap(way.interval for way in ways)
            has_own = any(self._own_setups[way.operation] for way in ways)
            if not (has_own or self._problem.machines.setup_table[machine] != NONE):
                continue
            if self.resources is None:
                self._setups_fit(machine, ways)
            else:
                self._setups_for_resources(self.resources, machine, ways, has_sequence)
        if self.resources is not None:
            self.resources.add_all(self._setups)
            stocks_last(self._model, self._problem, self._hint, self._variables)
            batches_come_in_time(self._model, self._problem, self._hint, self._variables)
        if self._problem.blocking.blocks:
            Occupancy(self._model, self._problem, self._hint, self._variables, self._setup_begins).add_all()

    def _each_operation_runs_one_way(self) -> None:
        model, variables = self._model, self._variables
        for start, end, ways in zip(variables.start, variables.end, variables.ways, strict=True):
            model.add_exactly_one(way.chosen for way in ways)
            model.add(end >= start + min((way.stretch.span for way in ways), default=0))
            for way in ways:
                model.add(end == start + way.stretch.span).only_enforce_if(way.chosen)
                model.add_linear_constraint(start, way.stretch.first, way.stretch.last).only_enforce_if(
                    way.chosen
                )

    def _predecessors_come_first(self) -> None:
        variables, lag = self._variables, self._problem.operations.lag
        for before, after in zip(*end_to_start(self._problem), strict=True):
            self._model.add(variables.end[before] + int(lag[after]) <= variables.start[after])

    def _pins_hold(self) -> None:
        for start, pin in zip(self._variables.start, self._problem.operations.pin.tolist(), strict=True):
            if pin != NONE:
                self._model.add(start == pin)

    def _jobs_do_one_thing_at_a_time(self) -> None:
        intervals: dict[int, list[IntervalVar]] = {job: [] for job in open_route_jobs(self._problem)}
        for job, ways in zip(self._problem.operations.job.tolist(), self._variables.ways, strict=True):
            if job in intervals:
                intervals[job].extend(way.interval for way in ways)
        for own in intervals.values():
            self._model.add_no_overlap(own)

    def _setup_on(self, machine: int, ways: list[Way]) -> IntVar:
        """The length of one operation's setup on the machine."""
        machines, operation = self._problem.machines, ways[0].operation
        changeover = (
            0 if (table := machines.setup_table[machine]) == NONE else int(machines.setups[table].max())
        )
        longest = (changeover + self._own_setups[operation]) * bool(ways[0].duration)
        return self._variables.integer(
            0, longest, (self._hint.machine[operation] == machine) * self._hint.setup[operation]
        )

    def _setups_for_resources(
        self, resources: Resources, machine: int, ways: list[Way], has_sequence: bool
    ) -> None:
        """Only find the lengths of the machine's setups, since `resources` times them."""
        working = {operation: own for operation, own in _by_operation(ways).items() if own[0].duration}
        setup = {operation: self._setup_on(machine, own) for operation, own in working.items()}
        for operation, own in working.items():
            resources.allow_setup(operation)
            self._setups[operation].append(setup[operation])
            if not has_sequence:
                self._model.add(
                    setup[operation] == self._own_setups[operation] * sum(way.chosen for way in own)
                )
                self.setup_times.append(setup[operation])
        if has_sequence:
            self._circuit(machine, working, setup)

    def _setups_fit(self, machine: int, ways: list[Way]) -> None:
        """Order the machine's work by a circuit, and keep it apart in working time, setups included."""
        model, variables, machines = self._model, self._variables, self._problem.machines
        breaks, free = spans_of(self._problem, machine)[0], int(machines.free[machine])
        by_operation = _by_operation(ways)
        working = {operation: own for operation, own in by_operation.items() if own[0].duration}
        begin, setup, intervals = {}, {}, []
        for operation, own in by_operation.items():
            here = self._hint.machine[operation] == machine
            worked = working_time(breaks, self._hint.start[operation])
            setup_hint = here * self._hint.setup[operation]
            setup[operation] = self._setup_on(machine, own)
            begin[operation] = variables.integer(0, variables.latest, here * (worked - setup_hint))
            done = variables.integer(0, variables.latest, here * (worked + own[0].duration))
            for way in own:
                floor = max(way.stretch.floor, working_time(breaks, free))
                start = variables.worked_at_start(way)
                model.add(begin[operation] >= floor).only_enforce_if(way.chosen)
                model.add(begin[operation] + setup[operation] == start).only_enforce_if(way.chosen)
                size = setup[operation] + way.duration
                intervals.append(
                    model.new_optional_interval_var(begin[operation], size, done, way.chosen, "")
                )
        model.add_no_overlap(intervals)
        self._setup_begins |= {(machine, operation): time for operation, time in begin.items()}
        self._circuit(machine, working, setup)

    def _circuit(self, machine: int, working: dict[int, list[Way]], setup: dict[int, IntVar]) -> None:
        """A tour through the operations that the machine does, from and to a node for its last work."""
        model, variables, problem, hint = self._model, self._variables, self._problem, self._hint
        depot, table = problem.size, int(problem.machines.setup_table[machine])
        family = [*problem.operations.family.tolist(), int(problem.machines.family[machine])]
        line = [
            operation
            for operation in hint.order.tolist()
            if hint.machine[operation] == machine and operation in working
        ]
        toured = set(pairwise([depot, *line, depot]))
        node = {operation: index for index, operation in enumerate([depot, *working])}
        arcs = [(0, 0, variables.boolean(not line))]
        for operation, ways in working.items():
            absent = variables.boolean(operation not in line)
            model.add_exactly_one([absent, *(way.chosen for way in ways)])
            model.add_implication(arcs[0][2], absent)
            model.add(setup[operation] == 0).only_enforce_if(absent)
            arcs.append((node[operation], node[operation], absent))
        for before, after in permutations(node, 2):
            follows = variables.boolean((before, after) in toured)
            arcs.append((node[before], node[after], follows))
            if after != depot:
                length = setup_between(problem.machines.setups, table, family[before], family[after])
                length += self._own_setups[after]
                model.add(setup[after] == length).only_enforce_if(follows)
                if before != depot:
                    begin = (
                        self.resources.setup_start[after]
                        if self.resources
                        else variables.start[after] - length
                    )
                    model.add(variables.end[before] <= begin).only_enforce_if(follows)
        model.add_circuit(arcs)
        self.setup_times.append(LinearExpr.sum([setup[operation] for operation in working]))
