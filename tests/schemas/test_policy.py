import pytest

from taktd.schemas.errors import InputError
from taktd.schemas.policy import Policy, only, read_patch


def test_a_patch_changes_what_it_names_and_null_restores_the_default():
    policy = Policy().patched({"retain": {"freeze": "PT1M", "count": 7}}).patched({"retain": {"count": None}})
    assert (policy.retain.freeze, policy.retain.count) == (60, 30)


def test_assignments_override_the_file(tmp_path):
    file = tmp_path / "policy.toml"
    file.write_text("[solve]\nbudget = 5\nseed = 3\n")
    patch = read_patch(file, ["solve.budget=2", "solve.engine=cpsat"])
    assert patch == {"solve": {"budget": 2, "seed": 3, "engine": "cpsat"}}


def test_only_leaves_one_term():
    assert {term for term, weight in Policy().patched(only("makespan")).objective if weight} == {"makespan"}


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("solve.budgit=1", r"solve.budgit is not a known key \(did you mean 'solve.budget'"),
        ("solve.budget=-1", "solve.budget: must not be negative"),
        ("fix.threshold=2", "fix.threshold"),
        ("fix.model=../other", "fix.model"),
        ("objective={weighted_tardiness=0,flow_time=0}", "objective: at least one weight"),
        ("solve.budget", "--set takes KEY=VALUE"),
    ],
)
def test_a_bad_policy_names_the_key(assignment, message):
    with pytest.raises(InputError, match=message):
        Policy().patched(read_patch(None, [assignment]))
