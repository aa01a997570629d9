"""The model's variables: a start and an end per operation, and a choice among the ways to run it."""

from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import CpModel, CpSolver, IntervalVar, IntVar, LinearExpr

from ...bounds import heads
from ...constraints.calendars import breaks_with, calendar_owners, spans_of
from ...problem import NONE, Ints, Plan, Problem, shortest_durations
from .start_windows import Stretch, calendar_choices, stretches, working_time


class Way(NamedTuple):
    """One operation on one machine, starting within one stretch of its time."""

    operation: int
    machine: int
    duration: int
    stretch: Stretch
    chosen: IntVar
    interval: IntervalVar
    breaks: Ints
    calendars: tuple[int, ...]
    """For each need of its run, the calendar that its resource must have. `breaks` are theirs too."""


class Variables:
    """The variables of a problem, hinted with a known plan."""

    def __init__(self, model: CpModel, problem: Problem, hint: Plan, horizon: int) -> None:
        self._model, self._problem, self._hint, self.latest = model, problem, hint, horizon
        is_whole = problem.side is None or problem.side.transfers.output == NONE
        self._head = heads(problem, shortest_durations(problem) * is_whole).tolist()
        self._worked: dict[tuple[bytes, int], IntVar] = {}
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

    def worked(self, breaks: Ints, time: IntVar, hint: int) -> IntVar:
        """The time outside breaks before `time`."""
        if not len(breaks):
            return time
        if (key := (breaks.tobytes(), time.index)) not in self._worked:
            worked = self._worked[key] = self.integer(
                working_time(breaks, 0), self.latest, working_time(breaks, hint)
            )
            pieces = stretches(breaks, breaks[:0], 0, True, 0, self.latest)
            within = [self.boolean(piece.first <= hint <= piece.last) for piece in pieces]
            self._model.add_exactly_one(within)
            for piece, chosen in zip(pieces, within, strict=True):
                self._model.add_linear_constraint(time, piece.first, piece.last).only_enforce_if(chosen)
                self._model.add(worked == piece.pace * time + piece.offset).only_enforce_if(chosen)
        return self._worked[key]

    def worked_at_start(self, way: Way) -> LinearExpr:
        """The time outside its breaks before its start, if the way is chosen."""
        return way.stretch.pace * self.start[way.operation] + way.stretch.offset

    def order(self, solver: CpSolver) -> Ints:
        """The operations of a solution, each behind those that it waits for."""
        keys = self.rank or self.end, self.start
        return np.lexsort([[solver.value(variable) for variable in key] for key in keys])

    def _ways(self, operation: int) -> list[Way]:
        problem, hint, ways = self._problem, self._hint, []
        pin, pausable = int(problem.operations.pin[operation]), bool(problem.operations.pausable[operation])
        choices = calendar_choices(problem, operation)
        held = calendar_owners(problem)[hint.resource[operation]].tolist() if choices[0] else []
        for option in range(*problem.options.first[operation : operation + 2]):
            machine, duration = int(problem.options.machine[option]), int(problem.options.duration[option])
            first, (own, downtime) = (
                max(self._head[operation], int(problem.machines.free[machine])),
                spans_of(problem, machine),
            )
            for calendars in choices if duration else [()]:
                breaks = breaks_with(problem, machine, set(calendars) - {NONE}) if calendars else own
                is_hinted = hint.machine[operation] == machine and list(calendars) == held[: len(calendars)]
                for stretch in stretches(breaks, downtime, duration, pausable, first, self.latest):
                    if pin == NONE or stretch.first <= pin <= stretch.last:
                        chosen = self.boolean(
                            is_hinted and stretch.first <= hint.start[operation] <= stretch.last
                        )
                        interval = self._model.new_optional_fixed_size_interval_var(
                            self.start[operation], stretch.span, chosen, ""
                        )
                        ways.append(
                            Way(operation, machine, duration, stretch, chosen, interval, breaks, calendars)
                        )
        return ways
