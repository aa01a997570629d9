"""The objective's terms as linear expressions."""

from collections.abc import Iterator

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr, LinearExprT

from ...constraints.precedence import may_complete
from ...objectives import completions
from ...problem import NEVER, NONE, Plan, Problem
from .variables import Variables

Term = tuple[float, LinearExprT]


class Objective:
    """Makes the model minimise what `objectives.cost` computes."""

    def __init__(self, model: CpModel, problem: Problem, hint: Plan, variables: Variables) -> None:
        self._model, self._problem, self._hint, self._variables = model, problem, hint, variables
        self._latest = max(
            variables.latest + int(problem.operations.tail.max()), int(problem.jobs.free.max())
        )

    def minimise(self, setup_times: list[LinearExprT]) -> None:
        """Set the objective."""
        setups = [(self._problem.weights.setup_time, time) for time in setup_times]
        terms = [term for term in (*self._job_terms(), *self._operation_terms(), *setups) if term[0]]
        weights = [int(weight) if weight == int(weight) else float(weight) for weight, _ in terms]
        self._model.minimize(LinearExpr.weighted_sum([expression for _, expression in terms], weights))

    def _excess(self, time: IntVar, hint: int, limit: int) -> IntVar:
        """By how much `time` lies beyond `limit`."""
        excess = self._variables.integer(0, max(0, self._latest - limit), max(0, hint - limit))
        self._model.add(excess >= time - int(limit))
        return excess

    def _job_terms(self) -> Iterator[Term]:
        problem, variables = self._problem, self._variables
        weights, jobs, operations = problem.weights, problem.jobs, problem.operations
        hints = completions(problem, self._hint)
        done = [
            variables.integer(free, self._latest, hint) for free, hint in zip(jobs.free, hints, strict=True)
        ]
        for operation in np.flatnonzero(may_complete(problem)):
            self._model.add(
                done[operations.job[operation]] >= variables.end[operation] + int(operations.tail[operation])
            )
        if weights.makespan:
            makespan = variables.integer(0, self._latest, hints.max())
            self._model.add_max_equality(makespan, done)
            yield weights.makespan, makespan
        for job, completion in enumerate(done):
            yield weights.weighted_completion * jobs.completion_weight[job], completion
            yield weights.flow_time, completion - int(jobs.release[job])
            if weights.weighted_tardiness and jobs.due[job] != NEVER:
                yield (
                    weights.weighted_tardiness * jobs.weight[job],
                    self._excess(completion, hints[job], jobs.due[job]),
                )

    def _operation_terms(self) -> Iterator[Term]:
        weights, operations, hint = self._problem.weights, self._problem.operations, self._hint
        for operation, (start, end) in enumerate(
            zip(self._variables.start, self._variables.end, strict=True)
        ):
            yield weights.start_delay, start - int(operations.release[operation])
            if weights.end_delay and operations.due[operation] != NEVER:
                yield weights.end_delay, self._excess(end, hint.end[operation], operations.due[operation])
            if weights.stability and operations.last_machine[operation] != NONE:
                yield (
                    weights.stability,
                    self._excess(start, hint.start[operation], operations.last_start[operation]),
                )
                for way in self._variables.ways[operation]:
                    if way.machine != operations.last_machine[operation]:
                        yield weights.stability * way.duration, way.chosen
