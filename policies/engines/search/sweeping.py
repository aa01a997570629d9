"""Annealing of the smooth makespan, for shops in which the choice of machines decides how much work there is.

A long plan is cut into stretches of time, which the threads share. Each stretch is annealed between the
heads that the work before it leaves and the tails of the work beyond it, by job and by machine.
"""

import itertools
import math
import time
from collections import deque
from typing import NamedTuple

import numpy as np

from ...problem import Ints, Mask, Plan, Problem, owners, shortest_durations
from ...timing import timed
from ...windows import leading, part_of, remainder, window_of
from ..engine import Budget
from .chance import new_dice
from .network import network_of
from .pacing import on_threads, slices
from .web import soften, sweep, web_of

_SOFTNESS = (0.35, 0.1)
"""At first and at last, in mean durations."""
_HEAT = (0.008, 0.08)
"""The first temperature, per mean duration and per mean `_regret`."""
_COOLING = 0.12
"""The last temperature, as a share of the first."""
_EXPONENTS = 1_200
"""A path may be this many times the softness long before its weight leaves the range of a float."""
_STRETCH = 250
"""The longest stretch, in mean durations."""
_SWEEPS_PER_OPERATION = 200
"""More would not pay."""


class Stretch(NamedTuple):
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


def _stretch(problem: Problem, plan: Plan, rest: Ints, first: int, stop: int) -> Stretch:
    """`rest` is the longest path from each operation's start."""
    settled, beyond = leading(plan, first), ~leading(plan, stop)
    before, after = problem.predecessors.other, owners(problem.predecessors.first)
    tail, machine_tail = problem.operations.tail.copy(), np.zeros_like(problem.machines.free)
    np.maximum.at(tail, before[beyond[after]], (problem.operations.lag + rest)[after[beyond[after]]])
    np.maximum.at(machine_tail, plan.machine[beyond], rest[beyond])
    tailed = problem._replace(operations=problem.operations._replace(tail=tail))
    part, rows = window_of(remainder(tailed, plan, settled), ~beyond[~settled]), ~settled & ~beyond
    return Stretch(first, rows, part, part_of(part, plan, rows), machine_tail)


def _anneal(stretch: Stretch, budget: Budget, random: np.random.Generator) -> tuple[int, Plan]:
    """The least makespan that one walk finds, and its plan."""
    problem, mean = stretch.problem, _mean_duration(stretch.problem)
    web, dice = web_of(problem, stretch.plan, stretch.machine_tail), new_dice(random)
    gumbel, hot = -random.gumbel(size=4_096), _HEAT[0] * mean + _HEAT[1] * _regret(problem)
    sweep(web, 0, gumbel, dice)
    length = float(web.least[0]) * (1 + _SOFTNESS[0])
    began, seconds, made = time.monotonic(), budget.left() + 1e-9, 0
    for count in slices(budget, problem.size):
        progress = max(made / (_SWEEPS_PER_OPERATION * problem.size), (time.monotonic() - began) / seconds)
        if progress >= 1:
            break
        softness = max(mean * _SOFTNESS[0] * (_SOFTNESS[1] / _SOFTNESS[0]) ** progress, length / _EXPONENTS)
        soften(web, softness, length)
        total = sweep(web, count, np.exp(gumbel * hot * _COOLING**progress / softness), dice)
        if not 0 < total < math.inf:
            break
        length, made = length + softness * math.log(total), made + count
    return int(web.least[0]), timed(problem, web.best_order, problem.options.machine[web.best_option])


def _improve(problem: Problem, plan: Plan, spans: list[tuple[int, int]], budget: Budget) -> Plan:
    """Anneal spans of the order that do not touch. Threads that are left over try a span again."""
    rest = network_of(problem, plan).after.path[:-1]
    stretches = [_stretch(problem, plan, rest, *span) for span in spans]
    turns = math.ceil(len(spans) / budget.threads)
    waiting = deque(stretches[task % len(spans)] for task in range(turns * budget.threads))

    def work(random: np.random.Generator) -> list[tuple[int, Plan, Stretch]]:
        own = [waiting.popleft() for _ in range(turns)]
        return [
            (*_anneal(one, budget.share(1 / (turns - turn)), random), one) for turn, one in enumerate(own)
        ]

    order, machine = plan.order.copy(), plan.machine.copy()
    results = [result for results in on_threads(budget, work) for result in results]
    for _, found, stretch in sorted(results, key=lambda result: -result[0]):
        order[stretch.first :][: len(found.order)] = np.flatnonzero(stretch.rows)[found.order]
        machine[stretch.rows] = found.machine
    return timed(problem, order, machine)


def smooth_makespan(problem: Problem, start: Plan, budget: Budget) -> Plan:
    """A plan annealed from `start`: first every other stretch, then those between them."""
    count = math.ceil(np.ptp(start.start) / (_STRETCH * _mean_duration(problem)))
    count = min(max(1, count), math.ceil(problem.size / _STRETCH))
    cuts = np.linspace(0, problem.size, count + 1).astype(int).tolist()
    spans = list(itertools.pairwise(cuts))
    if count == 1:
        return _improve(problem, start, spans, budget)
    return _improve(problem, _improve(problem, start, spans[::2], budget.share(0.5)), spans[1::2], budget)
