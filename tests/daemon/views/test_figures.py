import pytest

from support.instances import job, layout, on, planned_of, policy_of
from support.shops import MINUTE
from taktd.daemon.views.figures import Gap, gap

QUEUE = [layout(), *(job(f"J{span}", on({"A": span}), due=4) for span in (5, 3, 2))]


@pytest.mark.parametrize(
    ("term", "least"), [("makespan", 10), ("flow_time", 2 + 5 + 10), ("weighted_tardiness", 0 + 1 + 6)]
)
def test_the_bound_sees_the_queue_at_a_machine(term, least):
    found = gap(planned_of(*QUEUE, **{term: 2}), policy_of(**{term: 2}))
    assert found.objective >= found.lower_bound == 2 * least * MINUTE


def test_only_the_terms_of_the_policy_count():
    planned = planned_of(layout(), job("J", on({"A": 5}), due=9), weighted_tardiness=1, flow_time=0.1)
    assert gap(planned, policy_of(weighted_tardiness=1)) == gap(None, policy_of()) == Gap(0, 0)
