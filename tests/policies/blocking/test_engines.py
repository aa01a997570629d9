import numpy as np
import pytest

from support.blocking import BUFFERS, plain_problem, random_problem, taillard_routes
from support.instances import instance_of, job, layout, on, pin, policy_of, solved
from support.shops import MINUTE
from support.tiny_blocking import TinyBlockingShop
from taktd.daemon.check.plan import check_plan
from taktd.policies.blocking.reinsertion_search import anneal
from taktd.policies.engines.blocking_beam.beam import beam_search
from taktd.policies.engines.cpsat.engine import CpSat
from taktd.policies.objectives import cost
from taktd.policies.repair import repair
from taktd.policies.runtime.budget import Budget
from taktd.policies.validation import validate

ENGINES = ["search", "cpsat", "auto"]


def _makespan(engine, *events):
    instance = instance_of(*events)
    plan, rejections = solved(
        instance, policy_of(f"solve.engine={engine}"), 0.1 if engine == "search" else 10
    )
    assert (rejections, check_plan(instance, plan).violations) == ([], [])
    return plan.objective / MINUTE


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("buffers", "minutes"), [("blocking", 12), ("blocking-swap", 6)])
def test_two_jobs_cross_only_by_a_swap(engine, buffers, minutes):
    jobs = job("J", on({"A": 3}), on({"B": 3})), job("K", on({"B": 3}), on({"A": 3}))
    assert _makespan(engine, layout(buffers=buffers), *jobs) == minutes


@pytest.mark.parametrize("engine", ENGINES)
def test_three_jobs_turn_in_a_ring(engine):
    jobs = [job(first, on({first: 2}), on({second: 2})) for first, second in ("AB", "BC", "CA")]
    assert _makespan(engine, layout(buffers="blocking-swap"), *jobs) == 4


@pytest.mark.parametrize("engine", ENGINES)
def test_a_setup_needs_the_machine_empty_and_so_forbids_a_swap(engine):
    shop = layout(
        buffers="blocking-swap", setups=[{"machine": "A", "from": "red", "to": "blue", "duration": 1}]
    )
    jobs = (
        job("J", on({"A": 3}, family="red"), on({"B": 3})),
        job("K", on({"B": 3}), on({"A": 3}, family="blue")),
    )
    assert _makespan(engine, shop, *jobs) == 12


@pytest.mark.parametrize("engine", ENGINES)
def test_a_job_keeps_its_machine_through_a_lag_and_for_two_operations_in_a_row(engine):
    jobs = job("J", on({"A": 1}), on({"A": 1}, min_lag=5)), job("K", on({"A": 2}))
    assert _makespan(engine, layout(buffers="blocking"), *jobs) == 9


def test_passing_through_a_machine_never_looks_like_a_swap():
    shuttle = job("J", on({"A": 3}), on({"B": 0}), on({"A": 2}))
    assert _makespan("cpsat", layout(buffers="blocking"), shuttle) == 6
    assert _makespan("cpsat", layout(buffers="blocking-swap"), shuttle) == 5


@pytest.mark.parametrize("engine", ENGINES)
def test_a_pin_holds(engine):
    jobs = job("J", on({"A": 3}), on({"B": 3})), job("K", on({"B": 3}), on({"A": 3}))
    assert _makespan(engine, layout(buffers="blocking"), *jobs, pin("K", "1", "A", start=4)) == 13


@pytest.mark.parametrize("seed", range(30))
def test_engines_agree_with_brute_force(seed):
    shop = TinyBlockingShop(seed, BUFFERS[seed % 2])
    optimum, instance = shop.optimum() * MINUTE, shop.instance()

    for engine, seconds in (("dispatch", 0.02), ("search", 0.02), ("cpsat", 60)):
        plan, _ = solved(instance, policy_of(f"solve.engine={engine}", **shop.weights), seconds)
        assert check_plan(instance, plan).violations == [], engine
        assert plan.lower_bound <= optimum <= plan.objective, engine
    assert (plan.status, plan.objective) == ("optimal", optimum)


@pytest.mark.parametrize("seed", [*range(30), 61, 109, 255])
def test_search_never_beats_what_cpsat_proves_with_held_jobs_and_instant_work(seed):
    problem = random_problem(seed, held=1 if seed < 30 else 2)
    proven = CpSat().solve(problem, repair(problem), Budget.of(60))
    searched = anneal(problem, repair(problem), 300, 1.0, Budget.of(60), np.random.default_rng(seed))

    validate(problem, proven.plan)
    validate(problem, searched)
    assert cost(problem, searched) >= cost(problem, proven.plan) == pytest.approx(proven.bound)


@pytest.mark.parametrize("seed", range(40))
def test_the_beam_and_annealing_keep_every_rule(seed):
    problem = random_problem(seed, jobs=20, machines=5, longest=5)
    built = beam_search(problem, repair(problem), 20, Budget.of(60, seed))
    annealed = anneal(problem, built, 300, 1.0, Budget.of(60), np.random.default_rng(seed))

    validate(problem, built)
    validate(problem, annealed)
    assert cost(problem, annealed) <= cost(problem, built)


@pytest.mark.parametrize("term", ["makespan", "flow_time"])
def test_a_wider_beam_is_better_and_swaps_help(term):
    routes = taillard_routes(150, 8, seed=1)

    def value(buffers, width):
        problem = plain_problem(routes, buffers, **{term: 1})
        return cost(
            problem,
            beam_search(problem, repair(problem), width, Budget.of(600)) if width else repair(problem),
        )

    assert value("blocking-swap", 20) < value("blocking", 20) < value("blocking", 1) < value("blocking", 0)


def test_a_beam_with_no_time_still_plans_every_job():
    problem = plain_problem(taillard_routes(40, 6, seed=2))
    validate(problem, beam_search(problem, repair(problem), 1_000, Budget.of(0)))


@pytest.mark.timeout(120)
def test_the_search_gives_up_once_its_patience_has_passed(kernels):
    jobs = job("J", on({"A": 3}), on({"B": 3})), job("K", on({"B": 3}), on({"A": 3}))
    policy = policy_of("solve.engine=search", "solve.patience=0.05")
    plan, _ = solved(instance_of(layout(buffers="blocking"), *jobs), policy, 3600)
    assert (plan.objective, plan.status) == (12 * MINUTE, "feasible")
