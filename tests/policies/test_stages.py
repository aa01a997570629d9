import pytest

from support.instances import policy_of
from support.shops import plain_bench
from taktd.policies import stages
from taktd.schemas.errors import InputError

PLUGIN = """
from taktd.policies.subproblems import leading

class Pairs:
    def __init__(self, policy): ...
    def notice(self, tick): return 0
    def retain(self, problem, plan, until): return leading(plan, 2)
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (tmp_path / "pairs_plugin.py").write_text(PLUGIN)
    record = tmp_path / "pairs_plugin-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: pairs-plugin\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[taktd.retainers]\npairs = pairs_plugin:Pairs\n")
    monkeypatch.syspath_prepend(tmp_path)
    stages._plugins.cache_clear()
    yield
    stages._plugins.cache_clear()


@pytest.mark.usefixtures("installed")
def test_a_stage_is_plugged_in_by_entry_point():
    bench = plain_bench()
    assert bench.send("policy.changed", 0, policy={"retain": {"method": "pairs"}}) == "applied"
    bench.job("J", 0, *[{"A": 10}] * 5)
    assert len(bench.plan) == 2


@pytest.mark.parametrize("key", ["select.method", "fix.method", "solve.engine", "retain.method"])
def test_an_unknown_stage_is_refused_with_the_known_ones(key):
    with pytest.raises(InputError, match=f"{key}: 'pairs' is not one of [a-z]+, "):
        stages.check_policy(policy_of(f"{key}=pairs"))
