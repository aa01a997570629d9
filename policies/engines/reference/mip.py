"""The `mip` engine: the disjunctive integer programme, solved by SCIP from a warm start."""

import math
from collections.abc import Iterator
from datetime import timedelta
from itertools import combinations
from typing import TypeAlias

import numpy as np
from ortools.math_opt.python import mathopt  # type: ignore[import-untyped]

from ...bounds import heads, lower_bound, tails
from ...constraints.precedence import open_route_jobs
from ...objectives import completions, cost, meets
from ...problem import NEVER, NONE, Plan, Problem, owners, shortest_durations
from ...repair import repair
from ...runtime.budget import Budget
from ..engine import Solution

SUPPORTED = frozenset({"alternatives", "open routes", "sum objectives"})

_MOST_PAIRS = 20_000
"""Beyond this SCIP takes long to notice its limit, and finds nothing."""
_TOLERANCE = 1e-6
"""SCIP's, relative to the size of a number."""
_MOST_TICKS = 10**7
"""Over a longer horizon that tolerance spans whole operations, and SCIP's bound is not relied on."""

Linear: TypeAlias = mathopt.LinearTypes


def _horizon(problem: Problem, plan: Plan) -> int:
    """A time by which the plan and some best plan have ended."""
    if not problem.weights.has_sums:
        return int(completions(problem, plan).max())
    longest = np.maximum.reduceat(problem.options.duration, problem.options.first[:-1])
    latest = max(problem.operations.ready.max(), problem.machines.free.max(), problem.jobs.free.max())
    return int(latest + longest.sum() + problem.operations.lag.sum())


class Programme:
    """A start for each operation, a binary for each alternative, and one for each pair that may meet."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.model, self._problem, self._plan = mathopt.Model(), problem, plan
        self.hint: dict[mathopt.Variable, float] = {}
        shortest = shortest_durations(problem)
        self._earliest = heads(problem, shortest)
        after = 0 if problem.weights.has_sums else tails(problem, shortest)
        self._deadline = np.full(problem.size, _horizon(problem, plan)) - after
        windows = zip(self._earliest, self._deadline - shortest, plan.start, strict=True)
        self._start = [self._variable(*window) for window in windows]
        self._uses: list[dict[int, Linear]] = []
        self._end: list[Linear] = []
        for operation in range(problem.size):
            self._add_machines(operation)

    def _variable(self, low: float, high: float, hint: float, *, whole: bool = False) -> mathopt.Variable:
        variable = self.model.add_variable(lb=float(low), ub=float(high), is_integer=whole)
        self.hint[variable] = float(hint)
        return variable

    def _at_least(self, value: Linear, least: Linear) -> None:
        self.model.add_linear_constraint(expr=value - least, lb=0)

    def _ways(self, operation: int) -> dict[int, int]:
        options = self._problem.options
        own = slice(options.first[operation], options.first[operation + 1])
        return dict(zip(options.machine[own].tolist(), options.duration[own].tolist(), strict=True))

    def _add_machines(self, operation: int) -> None:
        ways, start, free = self._ways(operation), self._start[operation], self._problem.machines.free
        uses: dict[int, Linear] = dict.fromkeys(ways, 1)
        if len(ways) > 1:
            uses = {
                one: self._variable(0, 1, one == self._plan.machine[operation], whole=True) for one in ways
            }
            self.model.add_linear_constraint(expr=mathopt.fast_sum(uses.values()), lb=1, ub=1)
            self._at_least(start, mathopt.fast_sum(int(free[one]) * uses[one] for one in ways))
        self._uses.append(uses)
        self._end.append(start + mathopt.fast_sum(ways[one] * uses[one] for one in ways))

    def add_precedences(self) -> None:
        """An operation starts after its predecessors and its lag."""
        predecessors, lag = self._problem.predecessors, self._problem.operations.lag
        for before, after in zip(predecessors.other, owners(predecessors.first), strict=True):
            self._at_least(self._start[after], self._end[before] + int(lag[after]))

    def add_disjunction(self, one: int, other: int, machine: int) -> None:
        """The two do not overlap where both are on the machine; with NONE, wherever they are."""
        apart = 0 if machine == NONE else 2 - self._uses[one][machine] - self._uses[other][machine]
        leads = self._variable(0, 1, self._plan.end[one] <= self._plan.start[other], whole=True)
        for before, after, waived in ((one, other, 1 - leads), (other, one, leads)):
            reach = int(self._deadline[before] - self._earliest[after])
            self._at_least(self._start[after], self._end[before] - max(reach, 0) * (waived + apart))

    def _excess(self, time: Linear, hint: int, limit: int) -> Linear:
        excess = self._variable(0, math.inf, max(0, hint - limit))
        self._at_least(excess, time - int(limit))
        return excess

    def _job_terms(self) -> Iterator[tuple[float, Linear]]:
        weights, jobs, operations = self._problem.weights, self._problem.jobs, self._problem.operations
        hints = completions(self._problem, self._plan)
        done = [self._variable(free, math.inf, hint) for free, hint in zip(jobs.free, hints, strict=True)]
        for end, job, tail in zip(self._end, operations.job, operations.tail.tolist(), strict=True):
            self._at_least(done[job], end + tail)
        makespan = self._variable(0, math.inf, hints.max(), whole=True)
        yield weights.makespan, makespan
        for job, completion in enumerate(done):
            self._at_least(makespan, completion)
            yield weights.weighted_completion * jobs.completion_weight[job], completion
            yield weights.flow_time, completion - int(jobs.release[job])
            if weights.weighted_tardiness and jobs.due[job] != NEVER:
                late = self._excess(completion, hints[job], jobs.due[job])
                yield weights.weighted_tardiness * jobs.weight[job], late

    def _operation_terms(self) -> Iterator[tuple[float, Linear]]:
        weights, operations, plan = self._problem.weights, self._problem.operations, self._plan
        for operation, (start, end) in enumerate(zip(self._start, self._end, strict=True)):
            yield weights.start_delay, start - int(operations.release[operation])
            if weights.end_delay and operations.due[operation] != NEVER:
                yield weights.end_delay, self._excess(end, plan.end[operation], operations.due[operation])
            if weights.stability and operations.last_machine[operation] != NONE:
                last = operations.last_start[operation]
                yield weights.stability, self._excess(start, plan.start[operation], last)
                for machine, duration in self._ways(operation).items():
                    if machine != operations.last_machine[operation]:
                        yield weights.stability * duration, self._uses[operation][machine]

    def add_objective(self) -> None:
        """Minimise what `objectives.cost` computes."""
        terms = (*self._job_terms(), *self._operation_terms())
        self.model.minimize(mathopt.fast_sum(float(weight) * term for weight, term in terms if weight))

    def plan_of(self, values: dict[mathopt.Variable, float]) -> Plan:
        """The plan with a solution's machines and order, which its rounding errors cannot make infeasible."""

        def value(expression: Linear) -> float:
            return float(mathopt.evaluate_expression(expression, values))

        machine = [max((value(used), one) for one, used in uses.items())[1] for uses in self._uses]
        middle = [round(value(start + end)) for start, end in zip(self._start, self._end, strict=True)]
        return repair(self._problem, np.array(machine), np.array(middle))


def _rivals(problem: Problem) -> list[tuple[int, list[int]]]:
    """Each machine with the operations that it can do, and NONE with those of each open route."""
    options, job = problem.options, problem.operations.job
    owner, machines = owners(options.first), np.unique(options.machine).tolist()
    rivals = [(machine, owner[options.machine == machine].tolist()) for machine in machines]
    return rivals + [(NONE, np.flatnonzero(job == one).tolist()) for one in open_route_jobs(problem)]


def _programme(problem: Problem, start: Plan, budget: Budget) -> Programme | None:
    """None where it is too large, or time runs out."""
    if problem.size > _MOST_PAIRS / 10:
        return None
    rivals = _rivals(problem)
    if sum(math.comb(len(operations), 2) for _, operations in rivals) > _MOST_PAIRS:
        return None
    programme = Programme(problem, start)
    for machine, operations in rivals:
        for one, other in combinations(operations, 2):
            if not budget.left():
                return None
            programme.add_disjunction(one, other, machine)
    programme.add_precedences()
    programme.add_objective()
    return programme


def _solved(programme: Programme, budget: Budget) -> mathopt.SolveResult:
    parameters = mathopt.SolveParameters(
        time_limit=timedelta(seconds=budget.left()), random_seed=budget.seed, relative_gap_tolerance=0
    )
    hints = mathopt.ModelSolveParameters(solution_hints=[mathopt.SolutionHint(programme.hint)])
    result = mathopt.solve(programme.model, mathopt.SolverType.GSCIP, params=parameters, model_params=hints)
    if result.termination.limit == mathopt.Limit.INTERRUPTED:  # SCIP has caught Ctrl-C.
        raise KeyboardInterrupt
    return result


def _proven(problem: Problem, value: float, dual: float, known: float) -> float:
    """What SCIP's dual bound shows beyond its rounding errors, beside a plan's cost and a known bound."""
    if meets(value, dual):
        return value
    bound, weight = max(known, dual - _TOLERANCE * max(1.0, abs(value))), problem.weights.makespan
    return bound if problem.weights.has_sums else weight * math.ceil(bound / weight - _TOLERANCE)


class Mip:
    """Exact where time allows, though far slower than `cpsat`."""

    supports = SUPPORTED

    def capacity(self, problem: Problem, seconds: float) -> int:
        return max(20, int(40 * seconds**0.5))

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        plan, bound = start, lower_bound(problem)
        if meets(cost(problem, plan), bound) or (programme := _programme(problem, start, budget)) is None:
            return Solution(plan, "mip", bound)
        result = _solved(programme, budget)
        if result.has_primal_feasible_solution():
            found = programme.plan_of(result.variable_values())
            plan = min(start, found, key=lambda one: cost(problem, one))
            if _horizon(problem, start) <= _MOST_TICKS:
                bound = _proven(problem, cost(problem, plan), result.best_objective_bound(), bound)
        return Solution(plan, "mip", bound)
