import numpy as np
import pytest

from support.instances import job, layout, on, planned_of
from support.problems import random_choice, tiny_problem
from taktd.policies.subproblems import (
    closure,
    fixed_to,
    leading,
    part_of,
    remainder,
    window_of,
    without_machines,
)
from taktd.policies.timing import timed


@pytest.fixture
def problem():
    """J goes from A to B to C, with a lag before C. K takes A or B."""
    route = on({"A": 2}), on({"B": 3}), on({"C": 4}, min_lag=5)
    return planned_of(layout(), job("J", *route), job("K", on({"A": 1, "B": 1}))).problem


def test_what_a_window_leaves_of_a_job_becomes_its_tail(problem):
    assert window_of(problem, np.array([True, False, False, True])).operations.tail.tolist() == [12, 0]


@pytest.mark.parametrize(("by_machine", "rows"), [(True, [0, 1, 3]), (False, [3])])
def test_a_closure_has_all_that_the_chosen_work_waits_for(problem, by_machine, rows):
    plan = timed(problem, np.arange(4), np.array([1, 2, 3, 2]))
    assert np.flatnonzero(closure(problem, plan, np.arange(4) == 3, by_machine=by_machine)).tolist() == rows


def test_a_fixed_operation_has_one_option(problem):
    assert fixed_to(problem, np.arange(4) == 3, np.array([1, 2, 3, 2])).options.machine.tolist() == [
        1,
        2,
        3,
        2,
    ]


def test_work_that_needs_an_absent_machine_is_left_out_with_its_successors(problem):
    part, kept = without_machines(problem, np.arange(4) == 2)
    assert (kept.tolist(), part.options.machine.tolist()) == ([True, False, False, True], [1, 1])


@pytest.mark.parametrize("seed", range(30))
def test_a_plan_cut_in_two_keeps_its_times(seed):
    problem = tiny_problem(seed)
    plan = timed(problem, *random_choice(problem, seed))
    front = leading(plan, 1 + seed % 4)
    assert np.array_equal(closure(problem, plan, front), front)
    for part, rows in (window_of(problem, front), front), (remainder(problem, plan, front), ~front):
        assert np.array_equal(part_of(part, plan, rows)[1:], np.array(plan[1:])[:, rows])
