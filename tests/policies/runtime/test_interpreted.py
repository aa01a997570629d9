import pytest

from support.scenarios import Scenario
from taktd.policies import repair, timing
from taktd.policies.warmup import interpreted_repair


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(4))
def test_repair_in_python_gives_the_plans_of_the_kernels(seed):
    def segments():
        scenario = Scenario(seed, engine="dispatch")
        scenario.bench.send("policy.changed", scenario.events.now, policy={"solve": {"budget": 0}})
        return scenario.run(25).segments

    kernels = repair._insert_all, timing._fill_times
    with interpreted_repair():
        assert (repair._insert_all, timing._fill_times) != kernels
        in_python = segments()
    assert (repair._insert_all, timing._fill_times) == kernels
    assert in_python == segments() != []
