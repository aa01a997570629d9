"""Labelled windows of generated shops: live plants, order books, L-RHO's variants and static instances."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...policies.engines.priced import search as priced
from ...policies.fix.fixer import fixable
from ...policies.horizon import book_outcome, roll
from ...policies.learning.fixer.examples import Labelled, label, label_book
from ...policies.problem import Mask, Plan, Problem
from ...policies.repair import repair
from ...policies.runtime.budget import UNHURRIED, Budget
from ...schemas.policy import Patch, Policy, only
from ..planning.planner import Planner
from ..planning.solve_task import SolveResult, SolveTask
from ..shop.shop import Defaults, Shop
from ..simulator.floor import Floor, simulate
from ..simulator.plant import Plant
from .lrho_variants import VARIANTS, LrhoBacklog
from .repeatable_engine import WINDOW, RepeatableEngine, optimised

_WORK_PER_SHOP = 50_000
"""Labelling a window takes time by the square of its size. A shop gives windows up to this sum of squares."""
_MOST_WINDOWS, _MOMENTS_OF_A_BOOK = 50, 5
_OBJECTIVES: tuple[Patch, ...] = (
    *[{}] * 5,
    only("makespan"),
    only("start_delay"),
    only("flow_time"),
    {"objective": {"stability": 0.1}},
)


class _EnoughError(Exception):
    """Ends a shop's run from within its planning loop."""


class _Labeller:
    """A fixer that has the oracle label a `share` of the windows, and then fixes as the oracle would."""

    def __init__(self) -> None:
        self.share = 1.0
        self.windows: list[Labelled] = []

    def fix(self, problem: Problem, plan: Plan, candidates: Mask, random: np.random.Generator) -> Mask:
        if random.random() >= self.share:
            return np.zeros_like(candidates)
        self.windows.append(label(problem, plan, candidates, random))
        work = sum(len(one.order) ** 2 for one in self.windows)
        if work >= _WORK_PER_SHOP or len(self.windows) >= _MOST_WINDOWS:
            raise _EnoughError
        return self.windows[-1].stays


def _seed(random: np.random.Generator) -> int:
    """Small seeds are left for benchmarks."""
    return int(random.integers(2**20, 2**31))


def _random_plant(random: np.random.Generator) -> Plant:
    machines, setups = int(random.choice([3, 6, 6, 9, 9, 9, 12])), random.random() < 0.2
    return Plant(
        machines=machines,
        hours=24,
        load=random.uniform(0.75, 1.0) * (0.8 if setups else 1),
        backlog=int(machines * random.uniform(0.7, 1.4)),
        mean_duration=float(random.choice([150, 600, 600, 1800])),
        longest_route=int(random.choice([3, 5, 7, 7])),
        breakdowns=float(random.choice([0, 0.05, 0.3])),
        noise=float(random.choice([0, 0.15, 0.15, 0.3])),
        shifts=random.random() < 0.15,
        setups=setups,
    )


def _live(labeller: _Labeller, random: np.random.Generator) -> None:
    plant, policy = _random_plant(random), Policy().patched(_OBJECTIVES[random.integers(len(_OBJECTIVES))])
    stages = RepeatableEngine().stages(policy, labeller)
    labeller.share = 0.3 if plant.noise else 0.8  # Neighbouring windows are much alike.

    def solver(task: SolveTask) -> SolveResult:
        return SolveResult(optimised(task.problem, task.plan, stages, _seed(random)), 0.0)

    _run(plant, policy, solver, random)


def _run(
    plant: Plant, policy: Policy, solver: Callable[[SolveTask], SolveResult], random: np.random.Generator
) -> None:
    planner = Planner(Shop(plant.shop, Defaults(policy)), "event", solver, background="never")
    for _ in simulate(Floor(plant, _seed(random)), planner):
        pass


def _book(labeller: _Labeller, random: np.random.Generator) -> None:
    """A plant with days of orders. Its priced search is timed by the clock, so windows stand in for it."""
    machines = int(random.choice([6, 12, 18, 24]))
    plant = replace(
        _random_plant(random),
        machines=machines,
        backlog=int(machines * random.uniform(5, 9)) + 30,
        setups=random.random() < 0.7,
        breakdowns=0.05,
        noise=0.0,
    )
    rolling = Policy().patched(
        {"select": {"size": WINDOW}, "retain": {"method": "count", "count": WINDOW // 2}}
    )
    stages = RepeatableEngine(1).stages(rolling)

    def solver(task: SolveTask) -> SolveResult:
        problem, plan = task.problem, task.plan
        if not priced.suits(problem) or len(labeller.windows) >= _MOMENTS_OF_A_BOOK:
            raise _EnoughError
        if (candidates := fixable(problem, plan)).any():
            labeller.windows.append(label_book(problem, plan, candidates, WINDOW, random))
        plan = roll(problem, plan, stages, Budget.of(UNHURRIED, _seed(random)), 1.0, lambda _: None).plan
        return SolveResult(book_outcome(problem, plan), 0.0)

    _run(plant, Policy(), solver, random)


def _static(name: str, random: np.random.Generator) -> tuple[Problem, int, int]:
    """An instance of a variant, with a window's size and step for it."""
    if "makespan" in VARIANTS[name].terms:
        machines = int(random.integers(6, 13))
        jobs, size = round(machines * random.uniform(1.5, 2.5)), machines * int(random.integers(5, 9))
    else:
        machines = int(random.integers(8, 26))
        jobs = round(machines * random.uniform(0.9, 1.15))
        size = round(jobs * random.uniform(2.2, 3.4))
    problem = VARIANTS[name].planned(_seed(random), 25, jobs, machines).problem
    return problem, size, round(size * random.uniform(0.2, 0.4))


def _lrho(*names: str) -> Callable[[_Labeller, np.random.Generator], None]:
    def run(labeller: _Labeller, random: np.random.Generator) -> None:
        name = names[random.integers(len(names))]
        problem, size, step = _static(name, random)
        stages = RepeatableEngine(random.choice([1, 4, 8]), random.random() < 0.5).stages(Policy(), labeller)
        rolling = LrhoBacklog(problem, VARIANTS[name], size, step, _seed(random))
        rolling.run(lambda window, plan: optimised(window, plan, stages, _seed(random)).plan)

    return run


def _solved(labeller: _Labeller, random: np.random.Generator) -> None:
    """As `taktd solve` rolls over a long instance."""
    problem, size, step = _static(random.choice(["makespan", "start-delay"]), random)
    policy = Policy().patched({"select": {"size": size}, "retain": {"method": "count", "count": step}})
    budget = Budget.of(UNHURRIED, _seed(random))
    roll(problem, repair(problem), RepeatableEngine().stages(policy, labeller), budget, 1.0, lambda _: None)


_SHOPS = (
    _live,
    _lrho("start-delay"),
    _lrho("makespan"),
    _live,
    _lrho("start-delay", "both-delays", "noise"),
    _live,
    _lrho("makespan", "low-breakdowns", "mid-breakdowns", "high-breakdowns"),
    _solved,
    _book,
    _lrho("start-delay"),
)


def windows_of_shop(number: int, random: np.random.Generator) -> list[Labelled]:
    """The labelled windows of one shop. `number` cycles through the kinds of shop."""
    labeller = _Labeller()
    with suppress(_EnoughError):
        _SHOPS[number % len(_SHOPS)](labeller, random)
    return labeller.windows
