import numpy as np
import pytest

from support.instances import down, job, layout, on, pin, planned_of
from taktd.policies.timing import timed
from taktd.policies.validation import InvalidPlanError, validate


@pytest.fixture(scope="module")
def planned():
    """On A, which pauses at 20-25: 0 at 1-4, 1 at 7-10. On B: 2 at 4-6. On C: 3 at 6-8, 4 at 50-52."""
    problem = planned_of(
        layout(hours=[("06:00", "06:20"), ("06:25", "14:00")], setups=[{"machine": "A", "duration": 3}]),
        down("A", 30, 40),
        job("J", on({"A": 3}, family="black"), release=1),
        job("K", on({"A": 3}, family="white", pausable=False)),
        job("L", on({"B": 2}, release=4), on({"C": 2}, after=[]), on({"C": 2}, after=[0], min_lag=5)),
        pin("L", 2, "C", start=50),
    ).problem
    return problem, timed(problem, np.arange(5), np.array([1, 1, 2, 3, 3]))


def test_a_timed_plan_is_valid(planned):
    assert planned[1].start.tolist() == [1, 7, 4, 6, 50]
    validate(*planned)


@pytest.mark.parametrize(
    ("operation", "change", "rule"),
    [
        (0, {"order": 4}, "order is incomplete"),
        (0, {"machine": 2}, "cannot do it"),
        (0, (0, 0, 3), "before it is ready"),
        (0, (-1, 1, 4), "machine is not free yet"),
        (4, (51, 51, 53), "pin is missed"),
        (2, (44, 44, 46), "precedence"),
        (1, (3, 6, 9), "overlap on a machine"),
        (3, (5, 5, 7), "operations of a job overlap"),
        (1, (4, 7, 11), "wrong duration"),
        (1, (26, 29, 32), "machine is down"),
        (1, (39, 42, 45), "machine is down"),
        (1, (16, 19, 27), "wrongly paused"),
        (1, (5, 7, 10), "setup is too short"),
    ],
)
def test_each_broken_rule_is_caught(planned, operation, change, rule):
    problem, plan = planned
    plan = plan._make(column.copy() for column in plan)
    fields = (
        change
        if isinstance(change, dict)
        else dict(zip(("setup_start", "start", "end"), change, strict=True))
    )
    for name, value in fields.items():
        getattr(plan, name)[operation] = value
    with pytest.raises(InvalidPlanError, match=rule):
        validate(problem, plan)


def test_work_before_the_placed_part_of_its_job_ends_is_caught(planned):
    problem, plan = planned
    with pytest.raises(InvalidPlanError, match="job is not free yet"):
        validate(problem._replace(jobs=problem.jobs._replace(free=np.array([2, 0, 0]))), plan)
