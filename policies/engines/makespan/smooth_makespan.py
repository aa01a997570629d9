"""Annealing of the smooth makespan, for shops in which the choice of machines decides how much work there is.

It is simulated annealing with a log-sum-exp of all paths in place of the longest, and each operation in turn
draws its new place by that cost (heat-bath moves).

A long plan is cut into sections of time, which the threads share. Each section is annealed between the
heads that the work before it leaves and the tails of the work beyond it, by job and by machine.
"""

import itertools
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...constraints.precedence import tails_into
from ...problem import Ints, Mask, Plan, Problem, owners, shortest_durations
from ...runtime.budget import Budget, on_threads
from ...runtime.cooling import Cooling
from ...runtime.rng import new_rng_state
from ...subproblems import leading, part_of, remainder, window_of
from ...timing import timed
from .disjunctive_graph import graph_of
from .smooth_makespan_graph import smooth_graph_of, soften, sweep

_SOFTNESS = (0.35, 0.1)
"""At first and at last, in mean durations."""
_HEAT = (0.008, 0.08)
"""The first temperature, per mean duration and per mean `_regret`."""
_COOLING = 0.12
"""The last temperature, as a share of the first."""
_STAGES = 1_000
"""The softness may change only by small steps, since each sweep takes its scale from the last."""
_EXPONENTS = 1_200
"""A path may be this many times the softness long before its weight leaves the range of a float."""
_SECTION = 250
"""The longest section, in mean durations."""
_SWEEPS_PER_OPERATION = 200
"""More would not pay."""


class Section(NamedTuple):
    """Some positions of a plan's order, as a problem of their own."""

    first: int
    rows: Mask
    problem: Problem
    plan: Plan
    machine_tail: Ints


def _regret(problem: Problem) -> float:
    """By how much an operation's second fastest machine is slower than its fastest, on average."""
    options = problem.options
    duration = options.duration[np.lexsort((options.duration, owners(options.first)))]
    fastest = options.first[:-1][np.diff(options.first) > 1]
    return float((duration[fastest + 1] - duration[fastest]).sum() / problem.size)


def _mean_duration(problem: Problem) -> float:
    return max(1.0, float(shortest_durations(problem).mean()))


def _section(problem: Problem, plan: Plan, rest: Ints, first: int, stop: int) -> Section:
    """`rest` is the longest path from each operation's start."""
    settled, beyond = leading(plan, first), ~leading(plan, stop)
    tail, machine_tail = tails_into(problem, beyond, rest), np.zeros_like(problem.machines.free)
    np.maximum.at(machine_tail, plan.machine[beyond], rest[beyond])
    tailed = problem._replace(operations=problem.operations._replace(tail=tail))
    part, rows = window_of(remainder(tailed, plan, settled), ~beyond[~settled]), ~settled & ~beyond
    return Section(first, rows, part, part_of(part, plan, rows), machine_tail)


def _anneal(section: Section, budget: Budget, random: np.random.Generator) -> tuple[int, Plan]:
    """The least makespan that one walk finds, and its plan."""
    problem, mean = section.problem, _mean_duration(section.problem)
    smooth, rng = smooth_graph_of(problem, section.plan, section.machine_tail), new_rng_state(random)
    gumbel, hot = -random.gumbel(size=4_096), _HEAT[0] * mean + _HEAT[1] * _regret(problem)
    sweep(smooth, 0, gumbel, rng)
    length = float(smooth.least[0]) * (1 + _SOFTNESS[0])
    cooling = Cooling(_SWEEPS_PER_OPERATION * problem.size, hot, hot * _COOLING, _STAGES, shortest_stage=1)
    for count, progress in cooling.steps(budget):
        softness = max(mean * _SOFTNESS[0] * (_SOFTNESS[1] / _SOFTNESS[0]) ** progress, length / _EXPONENTS)
        soften(smooth, softness, length)
        total = sweep(smooth, count, np.exp(gumbel * cooling.temperature(progress) / softness), rng)
        if not 0 < total < math.inf:
            break
        length += softness * math.log(total)
    return int(smooth.least[0]), timed(
        problem, smooth.best_order, problem.options.machine[smooth.best_option]
    )


def _improve(problem: Problem, plan: Plan, spans: list[tuple[int, int]], budget: Budget) -> Plan:
    """Anneal spans of the order that do not touch. Threads that are left over try a span again."""
    rest = graph_of(problem, plan).after.path[:-1]
    sections = [_section(problem, plan, rest, *span) for span in spans]
    turns = math.ceil(len(spans) / budget.threads)
    waiting = deque(sections[task % len(spans)] for task in range(turns * budget.threads))

    def work(random: np.random.Generator) -> list[tuple[int, Plan, Section]]:
        own = [waiting.popleft() for _ in range(turns)]
        return [
            (*_anneal(one, budget.share(1 / (turns - turn)), random), one) for turn, one in enumerate(own)
        ]

    order, machine = plan.order.copy(), plan.machine.copy()
    results = [result for results in on_threads(budget, work) for result in results]
    for _, found, section in sorted(results, key=lambda result: -result[0]):
        order[section.first :][: len(found.order)] = np.flatnonzero(section.rows)[found.order]
        machine[section.rows] = found.machine
    return timed(problem, order, machine)


def smooth_makespan(problem: Problem, start: Plan, budget: Budget) -> Plan:
    """A plan annealed from `start`: first every other section, then those between them."""
    count = math.ceil(np.ptp(start.start) / (_SECTION * _mean_duration(problem)))
    count = min(max(1, count), math.ceil(problem.size / _SECTION))
    cuts = np.linspace(0, problem.size, count + 1).astype(int).tolist()
    spans = list(itertools.pairwise(cuts))
    if count == 1:
        return _improve(problem, start, spans, budget)
    return _improve(problem, _improve(problem, start, spans[::2], budget.share(0.5)), spans[1::2], budget)
