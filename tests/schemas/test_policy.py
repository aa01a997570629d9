import pickle

import pytest

from taktd.schemas.errors import InputError
from taktd.schemas.policy import PRESETS, Policy, merge, only, read_patch


def test_a_patch_changes_what_it_names_and_null_restores_the_default():
    policy = Policy().patched({"retain": {"freeze": "PT1M", "count": 7}}).patched({"retain": {"count": None}})
    assert (policy.retain.freeze, policy.retain.count) == (60, 30)


def test_assignments_override_the_file(tmp_path):
    file = tmp_path / "policy.toml"
    file.write_text("[solve]\nbudget = 5\nseed = 3\n")
    patch = read_patch(file, ["solve.budget=2", "solve.engine=cpsat"])
    assert patch == {"solve": {"budget": 2, "seed": 3, "engine": "cpsat"}}


@pytest.mark.parametrize("before", PRESETS)
@pytest.mark.parametrize("after", PRESETS)
def test_a_preset_replaces_another_and_leaves_the_keys_that_were_set(before, after):
    first = pickle.loads(pickle.dumps(Policy().patched({"preset": before, "retain": {"freeze": 7}})))
    expected = merge(merge(Policy().model_dump(), PRESETS[after]), {"preset": after, "retain": {"freeze": 7}})
    assert first.patched({"preset": after}).model_dump() == expected
    assert Policy.model_validate(expected) == first.patched({"preset": after})


def test_a_key_set_to_its_default_still_overrides_the_preset_until_it_is_null():
    policy = Policy().patched({"solve": {"budget": 1}}).patched(read_patch(None, ["preset=fast"]))
    assert policy.solve.budget == 1
    assert policy.patched({"solve": {"budget": None}}).solve.budget == PRESETS["fast"]["solve"]["budget"]


def test_every_key_is_described():
    schema = Policy.model_json_schema()
    keys = [key for section in schema["$defs"].values() for key in section["properties"].values()]
    assert all(key["description"] for key in (*keys, schema["properties"]["preset"]))


def test_only_leaves_one_term():
    assert {term for term, weight in Policy().patched(only("makespan")).objective if weight} == {"makespan"}


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("solve.budgit=1", r"solve.budgit is not a known key \(did you mean 'solve.budget'"),
        ("solve.budget=-1", "solve.budget: must not be negative"),
        ("preset=quick", "preset: .*'fast', 'balanced', 'quality' or 'stable', not 'quick'"),
        ("presets=fast", "did you mean 'preset'"),
        ("fix.threshold=2", "fix.threshold"),
        ("fix.model=../other", "fix.model"),
        ("objective={weighted_tardiness=0,flow_time=0}", "objective: at least one weight"),
        ("solve.budget", "--set takes KEY=VALUE"),
    ],
)
def test_a_bad_policy_names_the_key(assignment, message):
    with pytest.raises(InputError, match=message):
        Policy().patched(read_patch(None, [assignment]))
