"""Examples for the valuation network: sets of jobs, labelled with the utilisation that search reaches."""

from typing import NamedTuple

import numpy as np

from ...blocking.cost_estimate import window_weights
from ...blocking.reinsertion_search import anneal
from ...constraints.occupancy import admission_order
from ...constraints.precedence import job_firsts
from ...problem import NEVER, Floats, Plan, Problem, Weights
from ...problem_builder import plain_problem
from ...repair import repair
from ...runtime.budget import UNHURRIED, Budget
from ...select.job_sets import Inputs, JobSets
from ...subproblems import closure, remainder, remembering, window_of

_SETS_PER_CHOICE, _SEARCH_STEPS = 6, 400


class Choice(NamedTuple):
    """Some rival sets for one window."""

    inputs: Inputs
    utilisation: Floats


def random_shop(jobs: int, random: np.random.Generator) -> Problem:
    """A blocking shop of any of many sizes, kinds of route and spreads of duration, flexible or not."""
    count = int(random.choice([3, 4, 5, 6, 8, 10, 12, 15, 20, 24]))
    shortest = count if random.random() < 0.6 else 2
    revisits, flexible, flows, skewed = random.random(4) < (0.15, 0.25, 0.15, 0.3)
    routes = []
    for _ in range(jobs):
        length = int(random.integers(shortest, count + 1))
        route = random.choice(count, length, replace=revisits)
        route = np.sort(route) if flows else route
        machines = np.stack((route, (route + 1) % count), axis=1)[:, : 1 + flexible]
        spans = (
            random.lognormal(3.6, 0.8, machines.shape) if skewed else random.uniform(0, 99, machines.shape)
        )
        steps = zip(machines.tolist(), np.ceil(spans).astype(np.int64).tolist(), strict=True)
        routes.append([dict(zip(*step, strict=True)) for step in steps])
    return plain_problem(routes, "blocking" if random.random() < 0.7 else "blocking-swap", count)


def _rivals(sets: JobSets, random: np.random.Generator) -> list[list[int]]:
    """Sets that differ in their last job. Most are good by the quick plan, where choosing is hard."""
    shared = random.permutation(sets.backlog)[
        : min(random.choice([0, 0, 1, 2]), len(sets.backlog) - 2)
    ].tolist()
    rivals = [[*shared, job] for job in sets.backlog if job not in shared]
    ranks = np.argsort(np.argsort(-sets.quick_utilisations(rivals)))
    odds = 1 / (ranks + 2.0)
    drawn = random.choice(len(rivals), min(len(rivals), _SETS_PER_CHOICE), replace=False, p=odds / odds.sum())
    return [rivals[place] for place in drawn]


def labelled_choice(problem: Problem, plan: Plan, random: np.random.Generator) -> tuple[Choice, Plan] | None:
    """One choice at this moment, and the plan that follows from its best set; None without a choice."""
    sets = JobSets(problem, plan)
    if len(sets.backlog) < 2:
        return None
    rivals, job, solved = _rivals(sets, random), problem.operations.job, []
    known = np.where(sets.base[job], plan.start, NEVER)
    for addition in rivals:
        window = sets.base[job] | np.isin(job, addition)
        part = window_of(problem, window)
        part = part._replace(weights=window_weights(part._replace(weights=Weights(makespan=1.0))))
        first = repair(part, plan.machine[window], known[window])
        best = anneal(part, first, _SEARCH_STEPS, 0.2, Budget.of(UNHURRIED), random)
        solved.append((sets.utilisation(part, best), window, best))
    _, window, best = max(solved, key=lambda one: one[0])
    machine = plan.machine.copy()
    machine[window], known[window] = best.machine, best.start
    reached = np.maximum([one[0] for one in solved], sets.quick_utilisations(rivals))
    return Choice(sets.inputs(rivals), reached), repair(problem, machine, known)


def choices_in(problem: Problem, random: np.random.Generator) -> list[Choice]:
    """The choices that come up as a shop is worked off, each with other jobs partly done."""
    plan, choices, ahead = repair(problem), list[Choice](), int(random.integers(3))
    while True:
        carried = np.isin(problem.operations.job, admission_order(problem, plan)[:ahead])
        if (labelled := labelled_choice(remembering(problem, plan, carried), plan, random)) is None:
            return choices
        choice, plan = labelled
        choices.append(choice)
        entering = np.arange(problem.size) == job_firsts(problem)[admission_order(problem, plan)[0]]
        placed = closure(problem, plan, entering)
        if placed.all():
            return choices
        problem = remainder(problem, plan, placed)
        plan = repair(problem, plan.machine[~placed], plan.start[~placed])
