"""The model's variables: a start and an end per operation, and a choice among the ways to run it."""

from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import CpModel, CpSolver, IntervalVar, IntVar

from ...bounds import heads
from ...constraints.calendars import spans_of
from ...problem import NONE, Ints, Plan, Problem, shortest_durations
from .start_windows import Stretch, stretches


class Way(NamedTuple):
    """One operation on one machine, starting within one stretch of its time."""

    operation: int
    machine: int
    duration: int
    stretch: Stretch
    chosen: IntVar
    interval: IntervalVar


class Variables:
    """The variables of a problem, hinted with a known plan."""

    def __init__(self, model: CpModel, problem: Problem, hint: Plan, horizon: int) -> None:
        self._model, self._problem, self._hint, self.latest = model, problem, hint, horizon
        self._head = heads(problem, shortest_durations(problem)).tolist()
        self.start = [self.integer(0, horizon, start) for start in hint.start]
        self.end = [self.integer(0, horizon, end) for end in hint.end]
        self.ways = [self._ways(operation) for operation in range(problem.size)]
        ranked = problem.blocking.blocks and not (problem.blocking.swaps and problem.options.duration.all())
        self.rank = [self.integer(0, problem.size, place) for place in np.argsort(hint.order) if ranked]
        """In a blocking shop, what orders the moves of one instant, where their order can matter."""

    def integer(self, low: int, high: int, hint: int) -> IntVar:
        """A new integer with its value in the known plan."""
        variable = self._model.new_int_var(int(low), int(high), "")
        self._model.add_hint(variable, int(hint))
        return variable

    def boolean(self, hint: bool) -> IntVar:
        """A new Boolean with its value in the known plan."""
        return self.integer(0, 1, hint)

    def order(self, solver: CpSolver) -> Ints:
        """The operations of a solution, each behind those that it waits for."""
        keys = self.rank or self.end, self.start
        return np.lexsort([[solver.value(variable) for variable in key] for key in keys])

    def _ways(self, operation: int) -> list[Way]:
        problem, hint, ways = self._problem, self._hint, []
        pin, pausable = int(problem.operations.pin[operation]), bool(problem.operations.pausable[operation])
        for option in range(*problem.options.first[operation : operation + 2]):
            machine, duration = int(problem.options.machine[option]), int(problem.options.duration[option])
            first = max(self._head[operation], int(problem.machines.free[machine]))
            for stretch in stretches(*spans_of(problem, machine), duration, pausable, first, self.latest):
                if pin == NONE or stretch.first <= pin <= stretch.last:
                    hinted = (
                        hint.machine[operation] == machine
                        and stretch.first <= hint.start[operation] <= stretch.last
                    )
                    chosen = self.boolean(hinted)
                    interval = self._model.new_optional_fixed_size_interval_var(
                        self.start[operation], stretch.span, chosen, ""
                    )
                    ways.append(Way(operation, machine, duration, stretch, chosen, interval))
        return ways
