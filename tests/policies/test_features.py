"""A feature that an engine, a fast path or a bound has not declared makes it refuse or stand aside."""

import numpy as np
import pytest

from support.books import book_events
from support.instances import job, layout, on, planned_of, policy_of
from taktd.policies import features
from taktd.policies.bounds import lower_bound
from taktd.policies.constraints import CONSTRAINTS
from taktd.policies.constraints.constraint import Constraint
from taktd.policies.constraints.precedence import with_arcs
from taktd.policies.engines import search
from taktd.policies.engines.engine import Budget, Solution, lacking
from taktd.policies.engines.priced import search as priced
from taktd.policies.engines.single_machine import search as single_machine
from taktd.policies.engines.tardiness import search as tardiness
from taktd.policies.horizon import optimise
from taktd.policies.objectives import cost
from taktd.policies.problem_builder import plain_problem, sample_problem
from taktd.policies.repair import repair
from taktd.policies.stages import ENGINES, Stages
from taktd.policies.subproblems import closure, remainder, window_of
from taktd.policies.tardiness_bound import bound_for
from taktd.policies.validation import InvalidPlanError, validate
from taktd.schemas.errors import InputError

SETTINGS = [f"solve.engine={name}" for name in ENGINES.built_in]
SETTINGS += ["solve.engine=dispatch solve.rule=spt", "solve.engine=dispatch solve.refine=true"]


def _add_ovens(monkeypatch):
    ovens = Constraint(lambda problem: {"ovens": True}, lambda *_: iter(()))
    monkeypatch.setattr(features, "CONSTRAINTS", [*CONSTRAINTS, ovens])


def _one_machine(**step):
    jobs = (job(f"J{number}", on({"A": 1 + number % 3}, **step), due=number) for number in range(12))
    return planned_of(layout(), *jobs, weighted_tardiness=1)


@pytest.mark.parametrize("settings", SETTINGS)
def test_every_engine_refuses_a_feature_that_it_has_not_declared(settings, monkeypatch):
    stages = Stages.of(policy_of(*settings.split()))
    problem = _one_machine().problem if "neural" in settings else sample_problem()
    assert lacking(stages.engine, problem) is None
    _add_ovens(monkeypatch)
    for ask in (stages.require_support, stages.suited_to):
        with pytest.raises(InputError, match=r"does not support .*ovens"):
            ask(problem)


@pytest.mark.parametrize("engine", ["auto", "search", "cpsat", "dispatch"])
def test_no_engine_takes_a_later_feature_into_a_blocking_shop(engine):
    stages, problem = Stages.of(policy_of(f"solve.engine={engine}")), sample_problem("blocking")
    later = problem._replace(own_setups=np.ones(problem.size, np.int64))
    assert (lacking(stages.engine, problem), lacking(stages.engine, later)) == (None, "own setups")


class Plain:
    def solve(self, problem, start, budget):
        return Solution(start, "plain", 0.0)


class Sure(Plain):
    def lacks(self, problem):
        return None


class Declared(Plain):
    supports = frozenset({"own setups", "sum objectives"})


@pytest.mark.parametrize(
    ("engine", "lacked"), [(Plain, "own setups"), (Sure, "own setups"), (Declared, None)]
)
def test_a_plug_in_supports_a_later_feature_only_by_naming_it(engine, lacked):
    assert lacking(engine(), _one_machine().problem) is None
    assert lacking(engine(), _one_machine(setup=1).problem) == lacked


def test_the_bounds_and_the_one_machine_search_stand_aside(monkeypatch):
    planned = _one_machine()
    problem, budget = planned.problem, Budget.of(5)
    assert (single_machine.suits(problem), lower_bound(problem) > 0) == (True, True)
    _add_ovens(monkeypatch)
    assert not single_machine.suits(problem)
    assert lower_bound(problem) == single_machine.bound_of(problem, planned.plan, budget) == 0
    assert bound_for(problem, planned.plan, 1e6) == 0


@pytest.mark.parametrize(("path", "jobs", "setups"), [(priced, 70, True), (tardiness, 8, False)])
def test_the_due_date_searches_stand_aside(path, jobs, setups, monkeypatch):
    configured, *arrivals = book_events(0, jobs)
    problem = planned_of(
        configured | ({} if setups else {"setups": []}), *arrivals, weighted_tardiness=1
    ).problem
    assert path.suits(problem)
    _add_ovens(monkeypatch)
    assert not path.suits(problem)


@pytest.mark.parametrize("has_setups", [False, True])
def test_the_makespan_search_stands_aside(has_setups, monkeypatch):
    problem, used = plain_problem([[{0: 3}, {1: 4}, {0: 1}], [{1: 2}, {0: 5}, {1: 3}]] * 2), []
    problem = problem._replace(own_setups=np.full(problem.size * has_setups, 1))
    monkeypatch.setattr(search, "lower_bound", lambda _: 0.0)
    monkeypatch.setattr(
        search.makespan, "minimise_makespan", lambda _, seeds, *rest: used.append(1) or seeds[0]
    )
    validate(problem, search.Search().solve(problem, repair(problem), Budget.of(0.05)).plan)
    assert bool(used) != has_setups


@pytest.fixture
def linked():
    """The second job waits for the first, and the third for nothing."""
    problem = plain_problem([[{0: 3}, {1: 4}], [{2: 5}], [{2: 1}]])
    return with_arcs(problem, np.array([0, 1]), np.array([1, 2]))


def test_a_predecessor_may_be_in_another_job(linked):
    plan = repair(linked)
    assert (plan.start.tolist(), lower_bound(linked), cost(linked, plan)) == ([0, 3, 7, 0], 12, 12)
    with pytest.raises(InvalidPlanError, match="precedence"):
        validate(linked, repair(with_arcs(linked, np.array([0]), np.array([1]))))


def test_subproblems_keep_a_link_between_jobs(linked):
    plan, first = repair(linked), np.arange(4) < 2
    assert closure(linked, plan, np.arange(4) == 2, by_machine=False).tolist() == [True, True, True, False]
    assert window_of(linked, first).operations.tail.tolist() == [0, 0]
    assert remainder(linked, plan, first).operations.ready.tolist() == [7, 0]


def test_only_the_general_engines_plan_links_between_jobs(linked):
    able = [name for name in ENGINES.built_in if not lacking(ENGINES.make(name, policy_of()), linked)]
    stages = Stages.of(policy_of("solve.engine=dispatch"))
    assert able == ["auto", "cpsat", "dispatch", "search"]
    validate(linked, optimise(linked, repair(linked), stages, Budget.of(1)).plan)
