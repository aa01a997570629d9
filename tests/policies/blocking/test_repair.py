import numpy as np
import pytest

from support.blocking import plain_problem, random_problem, taillard_routes
from taktd.policies.blocking.move_order import DeadlockError
from taktd.policies.engines.blocking_beam.beam import beam_search
from taktd.policies.problem import NONE, Plan
from taktd.policies.repair import repair
from taktd.policies.runtime.budget import Budget
from taktd.policies.subproblems import closure, leading, remainder
from taktd.policies.timing import timed
from taktd.policies.validation import InvalidPlanError, validate

CROSSING = [[(0, 3), (1, 3)], [(1, 3), (0, 3)]]


def _plan(starts):
    start, none = np.array(starts), np.zeros(4, np.int64)
    return Plan(np.argsort(start, kind="stable"), np.array([0, 1, 1, 0]), none, start, start, start + 3)


def test_a_swap_is_valid_only_where_it_is_allowed():
    validate(plain_problem(CROSSING, "blocking-swap"), _plan([0, 3, 0, 3]))
    with pytest.raises(InvalidPlanError, match="swap"):
        validate(plain_problem(CROSSING), _plan([0, 3, 0, 3]))


def test_a_machine_is_taken_until_its_job_moves_on():
    with pytest.raises(InvalidPlanError, match="occupied"):
        validate(plain_problem(CROSSING, "blocking-swap"), _plan([0, 4, 0, 3]))


def test_a_held_machine_is_taken_from_the_outset():
    problem = plain_problem([[(1, 3), (2, 3)], [(0, 3), (3, 3)]], held={0: 0})
    plan = repair(problem)
    late = plan.start + np.array([5, 5, 0, 0])
    with pytest.raises(InvalidPlanError, match="occupied"):
        validate(problem, plan._replace(setup_start=late, start=late, end=late + 3))


def test_sequences_that_deadlock_are_refused_with_their_jobs():
    with pytest.raises(DeadlockError) as refusal:
        timed(plain_problem([*CROSSING, [(2, 1)]]), np.array([0, 2, 1, 3, 4]), np.array([0, 1, 1, 0, 2]))
    assert refusal.value.jobs == [0, 1]


def test_held_jobs_that_face_each_other_get_out_only_by_a_swap():
    routes, held = [[(1, 3)], [(0, 3)], [(3, 1)]], {0: 0, 1: 1, 2: 2}
    assert repair(plain_problem(routes, "blocking-swap", held)).start.tolist() == [0, 0, 0]
    with pytest.raises(DeadlockError) as refusal:
        repair(plain_problem(routes, "blocking", held))
    assert refusal.value.jobs == [0, 1]


def test_held_jobs_pass_each_other_by_a_siding():
    problem = plain_problem([[(2, 1), (1, 1)], [(3, 1), (0, 1)]], held={0: 0, 1: 1})
    assert repair(problem).start.tolist() == [0, 1, 0, 1]


def test_a_feasible_plan_stays_as_it_is():
    problem = plain_problem(taillard_routes(30, 6, seed=3), "blocking-swap")
    plan = beam_search(problem, repair(problem), 5, Budget.of(60))
    assert repair(problem, plan.machine, plan.start).start.tolist() == plan.start.tolist()


@pytest.mark.parametrize("seed", range(60))
def test_whatever_is_committed_the_rest_can_be_completed_from_any_sketch(seed):
    problem, random = random_problem(seed, jobs=14, machines=5, longest=6), np.random.default_rng(seed)
    plan = beam_search(problem, repair(problem), 3, Budget.of(60))
    placed = closure(problem, plan, leading(plan, problem.size // 3))
    rest, machine, start = remainder(problem, plan, placed), plan.machine[~placed], plan.start[~placed]
    spoilt = (
        np.where(random.random(rest.size) < 0.2, NONE, machine),
        start + random.integers(9, size=rest.size),
    )

    for hint in ((machine, start), spoilt, (None, None)):
        validate(rest, repair(rest, *hint))
