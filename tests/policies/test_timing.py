import numpy as np
import pytest

from support.instances import down, job, layout, on, planned_of
from support.problems import random_choice, tiny_problem
from taktd.policies.timing import timed
from taktd.policies.validation import validate

HOURS = [("06:00", "06:10"), ("06:15", "07:00")]
CHANGE = [{"from": "red", "to": "blue", "duration": 3}]


def _times(*documents):
    """Setup start, start and end of each operation, taken in the order of their numbers."""
    problem = planned_of(*documents).problem
    plan = timed(problem, np.arange(problem.size), problem.options.machine[problem.options.first[:-1]])
    return np.stack((plan.setup_start, plan.start, plan.end), axis=1).tolist()


def test_an_operation_waits_for_its_machine_its_release_and_its_lag():
    jobs = job("J", on({"A": 4}), on({"B": 2}, min_lag=3)), job("K", on({"B": 1}), on({"A": 1}, release=20))
    assert _times(layout(), *jobs) == [[0, 0, 4], [7, 7, 9], [9, 9, 10], [20, 20, 21]]


@pytest.mark.parametrize(("parallel", "start"), [(False, 4), (True, 0)])
def test_a_job_does_one_thing_at_a_time_unless_it_is_parallel(parallel, start):
    assert _times(layout(), job("J", on({"A": 4}), on({"B": 2}, after=[]), parallel=parallel))[1][1] == start


@pytest.mark.parametrize(("pausable", "times"), [(True, [0, 0, 17]), (False, [15, 15, 27])])
def test_work_pauses_over_a_break_or_waits_for_its_end(pausable, times):
    assert _times(layout(hours=HOURS), job("J", on({"A": 12}, pausable=pausable))) == [times]


def test_a_setup_comes_just_before_its_work_and_may_pause():
    jobs = job("J", on({"A": 2}, family="red")), job("K", on({"A": 2}, family="blue", setup=1), release=16)
    assert _times(layout(hours=HOURS, setups=CHANGE), *jobs)[1] == [7, 16, 18]


def test_neither_setup_nor_work_meets_downtime():
    jobs = job("J", on({"A": 2}, family="red")), job("K", on({"A": 2}, family="blue"))
    assert _times(layout(setups=CHANGE), down("A", 6, 9), *jobs)[1] == [9, 12, 14]


@pytest.mark.parametrize("seed", range(30))
def test_any_order_gives_a_valid_plan_that_is_its_own_timing(seed):
    problem = tiny_problem(seed)
    plan = timed(problem, *random_choice(problem, seed))
    validate(problem, plan)
    assert all(map(np.array_equal, timed(problem, plan.order, plan.machine), plan))
