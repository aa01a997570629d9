import numpy as np
import pytest

from support.instances import board_of, down, job, layout, on, policy_of
from taktd.policies.fix.fixer import fixable
from taktd.policies.fix.learned import FORMAT_KEY, SHIPPED
from taktd.policies.stages import FIXERS, Stages, check_policy
from taktd.policies.timing import timed
from taktd.policies.windows import remembering
from taktd.schemas.errors import InputError

A, B = 1, 2


def _planned(*events):
    """Four flexible operations, two on A and two on B, and one that only C can do; all planned before."""
    jobs = [job(f"J{number}", on({"A": 5, "B": 5})) for number in range(4)]
    problem = board_of(layout(), *events, *jobs, job("K", on({"C": 5}))).problem
    plan = timed(problem, np.arange(5), np.array([A, B, A, B, 3]))
    return remembering(problem, plan, np.ones(5, np.bool_)), plan


def _fixed(problem, plan, *assignments):
    fixer = Stages.of(policy_of(*assignments)).fixer
    return np.flatnonzero(fixer.fix(problem, plan, fixable(problem, plan), np.random.default_rng(0))).tolist()


def test_a_candidate_has_a_choice_and_is_where_it_was_last_planned():
    problem, plan = _planned()
    problem.operations.last_machine[:2] = B, -1
    assert np.flatnonzero(fixable(problem, plan)).tolist() == [2, 3]


@pytest.mark.parametrize("method", FIXERS.built_in)
def test_nothing_is_fixed_to_a_machine_that_is_down(method):
    fixed = _fixed(*_planned(down("A", 0, 30)), f"fix.method={method}", "fix.fraction=1", "fix.threshold=0")
    assert fixed == ([] if method in ("none", "hint") else [1, 3])


def test_work_that_ends_before_maintenance_may_be_fixed():
    assert _fixed(*_planned(down("A", 5, 30)), "fix.threshold=0") == [0, 1, 3]


def test_first_fixes_the_earliest_share():
    assert _fixed(*_planned(), "fix.method=first", "fix.fraction=0.5") == [0, 1]


def test_a_model_from_the_models_folder_is_used(tmp_path):
    (tmp_path / "mine.onnx").write_bytes(SHIPPED.read_bytes())
    check_policy(policy_of("fix.model=mine"), tmp_path)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (None, "has no file mine.onnx"),
        (b"", "not an ONNX model"),
        (SHIPPED.read_bytes()[:1000], "not an ONNX model"),
        (
            SHIPPED.read_bytes().replace(FORMAT_KEY.encode(), FORMAT_KEY.upper().encode()),
            "not a fixing model",
        ),
    ],
    ids=["absent", "empty", "cut short", "foreign"],
)
def test_a_broken_model_is_refused(tmp_path, content, complaint):
    if content is not None:
        (tmp_path / "mine.onnx").write_bytes(content)
    with pytest.raises(InputError, match=f"fix.model: .*{complaint}"):
        check_policy(policy_of("fix.model=mine"), tmp_path)
