import numpy as np
import pytest

from support.instances import job, layout, on, pin, planned_of
from support.problems import random_choice, tiny_problem
from taktd.policies import repair as repairing
from taktd.policies.problem import NEVER, NONE
from taktd.policies.problem_builder import plain_problem
from taktd.policies.repair import MachineLists, repair
from taktd.policies.timing import timed
from taktd.policies.validation import validate

A, B = 1, 2


def _repaired(documents, machine, start):
    plan = repair(planned_of(*documents).problem, np.array(machine), np.array(start))
    return list(zip(plan.machine.tolist(), plan.start.tolist(), strict=True))


def test_planned_work_keeps_its_machine_and_order():
    jobs = job("J", on({"A": 1, "B": 9})), job("K", on({"A": 1, "B": 9}))
    assert _repaired([layout(), *jobs], [B, B], [50, 40]) == [(B, 9), (B, 0)]


@pytest.mark.parametrize(("minutes", "start"), [(10, 0), (11, 15)])
def test_new_work_takes_the_first_gap_that_it_fits(minutes, start):
    jobs = job("J", on({"A": 5}), release=10), job("K", on({"A": minutes}))
    assert _repaired([layout(), *jobs], [A, NONE], [10, NEVER]) == [(A, 10), (A, start)]


def test_a_gap_must_also_hold_the_setup_of_the_work_behind_it():
    shop = layout(setups=[{"from": "red", "to": "blue", "duration": 3}])
    jobs = job("J", on({"A": 5}, family="blue"), release=10), job("K", on({"A": 8}, family="red"))
    assert _repaired([shop, *jobs], [A, NONE], [10, NEVER]) == [(A, 10), (A, 15)]


def test_work_whose_machine_can_no_longer_do_it_goes_where_it_ends_first():
    assert _repaired([layout(), job("J", on({"A": 7, "B": 3}))], [3], [0]) == [(B, 0)]


def test_a_pinned_slot_is_reserved_before_all_else():
    jobs = job("J", on({"A": 6})), job("K", on({"A": 2}))
    assert _repaired([layout(), *jobs, pin("K", "0", "A", start=4)], [A, A], [0, 6]) == [(A, 6), (A, 4)]


def test_work_of_zero_duration_does_not_wait_for_other_such_work():
    jobs = job("J", on({"A": 0}), release=30), job("K", on({"A": 0}))
    problem = planned_of(layout(), *jobs).problem
    assert repair(problem, problem.options.machine, np.array([0, 1])).start.tolist() == [30, 0]


@pytest.mark.parametrize("seed", range(30))
def test_a_sound_plan_is_not_delayed_and_a_partial_one_is_completed(seed):
    problem = tiny_problem(seed)
    plan = timed(problem, *random_choice(problem, seed))
    again = repair(problem, plan.machine, plan.start)
    assert (again.machine.tolist(), (again.start <= plan.start).all()) == (plan.machine.tolist(), True)
    lost = np.random.default_rng(seed).random(problem.size) < 0.5
    validate(problem, repair(problem, np.where(lost, NONE, plan.machine), np.where(lost, NEVER, plan.start)))


def test_the_search_for_gaps_is_bounded_and_loses_little(monkeypatch):
    random = np.random.default_rng(0)
    routes = [
        [{int(machine): int(random.integers(1, 99))} for machine in random.permutation(5)]
        for _ in range(2000)
    ]
    problem, plans, steps = plain_problem(routes), [], []
    monkeypatch.setattr(
        repairing, "MachineLists", lambda *fields: steps.append(fields[-1]) or MachineLists(*fields)
    )
    for allowed in (10**12, 0):
        monkeypatch.setattr(repairing, "_STEPS", allowed)
        plans.append(repair(problem))
        steps[-1] = allowed + repairing._STEPS_PER_OPERATION * problem.size - steps[-1][0]
        validate(problem, plans[-1])
    assert steps[1] < 200 * problem.size < steps[0] / 4
    assert plans[1].end.max() < 1.05 * plans[0].end.max()
