import numpy as np
import pytest

from support.instances import down, job, layout, on, planned_of, policy_of
from taktd.policies.fix.fixer import fixable
from taktd.policies.stages import FIXERS, Stages
from taktd.policies.subproblems import remembering
from taktd.policies.timing import timed

A, B = 1, 2


def _planned(*events):
    """Four flexible operations, two on A and two on B, and one that only C can do; all planned before."""
    jobs = [job(f"J{number}", on({"A": 5, "B": 5})) for number in range(4)]
    problem = planned_of(layout(), *events, *jobs, job("K", on({"C": 5}))).problem
    plan = timed(problem, np.arange(5), np.array([A, B, A, B, 3]))
    return remembering(problem, plan, np.ones(5, np.bool_)), plan


def _fixed(problem, plan, *assignments):
    fixer = Stages.of(policy_of(*assignments)).fixer
    return np.flatnonzero(fixer.fix(problem, plan, fixable(problem, plan), np.random.default_rng(0))).tolist()


def test_a_candidate_has_a_choice_and_is_where_it_was_last_planned():
    problem, plan = _planned()
    problem.operations.last_machine[:2] = B, -1
    assert np.flatnonzero(fixable(problem, plan)).tolist() == [2, 3]


@pytest.mark.parametrize("method", sorted(FIXERS.built_in.keys() - {"oracle"}))
def test_nothing_is_fixed_to_a_machine_that_is_down(method):
    fixed = _fixed(*_planned(down("A", 0, 30)), f"fix.method={method}", "fix.fraction=1", "fix.threshold=0")
    assert fixed == ([] if method in ("none", "hint") else [1, 3])


def test_work_that_ends_before_maintenance_may_be_fixed():
    assert _fixed(*_planned(down("A", 5, 30)), "fix.threshold=0") == [0, 1, 3]


def test_first_fixes_the_earliest_share():
    assert _fixed(*_planned(), "fix.method=first", "fix.fraction=0.5") == [0, 1]


def test_downtime_that_is_over_is_no_hindrance():
    problem, plan = _planned(down("A", 0, 30))
    problem.machines.free[A] = 31
    assert np.flatnonzero(fixable(problem, timed(problem, plan.order, plan.machine))).tolist() == [0, 1, 2, 3]


def test_the_oracle_fixes_all_of_a_plan_that_no_move_improves():
    assert _fixed(*_planned(), "fix.method=oracle") == [0, 1, 2, 3]
