from itertools import combinations

import numpy as np
import pytest

from support.blocking import plain_problem, random_problem, taillard_routes
from support.instances import policy_of
from taktd.policies.engines.engine import Solution
from taktd.policies.horizon import optimise, roll
from taktd.policies.models import load
from taktd.policies.objectives import cost
from taktd.policies.repair import repair
from taktd.policies.runtime.budget import Budget
from taktd.policies.select.job_sets import JobSets, greedy, guided
from taktd.policies.select.learned import SELECTOR
from taktd.policies.stages import RETAINERS, SELECTORS, Stages, check_policy
from taktd.policies.validation import validate
from taktd.schemas.errors import InputError


class AsItComes:
    """An engine that changes nothing, so that only selection counts, and no clock."""

    def __init__(self):
        self.windows = []

    def capacity(self, problem, seconds):
        return 1

    def solve(self, problem, start, budget):
        self.windows.append(problem)
        return Solution(start, "as it comes", 0.0)


def _rolled(problem, *assignments):
    policy, engine = policy_of("retain.method=earliest-completion", *assignments), AsItComes()
    plain = Stages.of(policy)
    stages = Stages(policy, plain.selector, plain.fixer, engine, plain.retainer)
    plan = roll(problem, repair(problem), stages, Budget.of(600), 1.0, lambda _: None).plan
    validate(problem, plan)
    return cost(problem, plan), engine.windows


@pytest.mark.parametrize("method", SELECTORS.built_in)
@pytest.mark.parametrize("rule", ["earliest-completion", "fraction", "count"])
def test_every_selector_and_rule_rolls_through_a_shop_with_every_feature(method, rule):
    problem = random_problem(len(method + rule), jobs=12, machines=4, longest=4)
    value, windows = _rolled(problem, f"select.method={method}", f"retain.method={rule}")
    assert len(windows) > 1
    assert value <= cost(problem, repair(problem))


@pytest.mark.parametrize("strategy", ["guided", "greedy"])
def test_learned_selection_beats_chance_on_unseen_shops(strategy):
    problems = [plain_problem(taillard_routes(30, 7, seed)) for seed in (8_001, 8_002, 8_003)]
    learned, chance = (
        sum(
            _rolled(problem, f"select.method={method}", f"select.strategy={strategy}")[0]
            for problem in problems
        )
        for method in ("learned", "random")
    )
    assert learned < 0.97 * chance


def test_the_network_does_not_see_the_unit_of_time_or_the_names_of_machines():
    routes, model = taillard_routes(9, 31, seed=4), load(SELECTOR, None, None)

    def values(scale, shift):
        problem = plain_problem(
            [[((one + shift) % 31, span * scale) for one, span in route] for route in routes]
        )
        return model.run(
            {"jobs": JobSets(problem, repair(problem)).inputs([[0, 1, job] for job in range(2, 9)])}
        )

    assert values(60_000, 5) == pytest.approx(values(1, 0), rel=1e-4)
    assert np.ptp(values(1, 0)) > 0


def test_a_broken_selector_is_refused(tmp_path):
    (tmp_path / "mine.onnx").write_bytes(SELECTOR.shipped.read_bytes()[:500])
    with pytest.raises(InputError, match=r"select\.model: mine\.onnx"):
        check_policy(policy_of("select.model=mine"), tmp_path)


@pytest.mark.parametrize("engine", ["search", "cpsat", "dispatch"])
def test_a_live_window_is_whole_jobs_with_all_that_hold_a_machine(engine):
    problem = plain_problem(taillard_routes(12, 5, seed=5), held={7: 2})
    plan, stages = repair(problem), Stages.of(policy_of("select.method=learned", f"solve.engine={engine}"))
    outcome = optimise(problem, plan, stages, Budget.of(0.2))

    validate(problem, outcome.plan)
    assert cost(problem, outcome.plan) <= cost(problem, plan)
    by_job = outcome.window.reshape(12, 5).sum(1)
    assert (by_job[7], sorted(by_job)) == (5, [0] * 8 + [5] * 4)


def test_a_fraction_is_of_the_time_to_the_earliest_completion():
    problem = plain_problem([[(0, 10), (1, 10), (2, 10), (3, 10)]])
    rule = RETAINERS.make("fraction", policy_of("retain.fraction=0.3"))
    assert rule.retain(problem, repair(problem), 0).tolist() == [True, True, False, False]


def test_guided_selection_gets_past_a_trap_for_greedy():
    covers = [{1, 2, 3, 4}, {1, 2, 5}, {3, 4, 6}, {1}]

    def value(subsets):
        return np.array([len(set().union(*(covers[one] for one in subset))) for subset in subsets], float)

    chosen = [strategy(value, [0, 1, 2, 3], 2, np.random.default_rng(0)) for strategy in (greedy, guided)]
    assert value(chosen).tolist() == [5, value(list(combinations(range(4), 2))).max()]
