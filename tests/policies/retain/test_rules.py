import numpy as np
import pytest

from support.instances import job, layout, on, planned_of, policy_of
from support.shops import MINUTE
from taktd.policies.retain.retainer import retained
from taktd.policies.stages import Stages


def _retained(*assignments, release=0):
    """J starts on A at 0, 4, 8 and 12, and K on B at 0, 5 and 10, after the release."""
    jobs = job("J", *[on({"A": 4})] * 4, release=release), job("K", *[on({"B": 5})] * 3, release=release)
    planned, retainer = planned_of(layout(), *jobs), Stages.of(policy_of(*assignments)).retainer
    return np.sort(
        planned.plan.start[retained(planned.problem, planned.plan, retainer, retainer.notice(MINUTE))]
    ).tolist()


@pytest.mark.parametrize(
    ("assignments", "starts"),
    [
        (["retain.freeze=PT5M"], [0, 0, 4, 5]),
        (["retain.freeze=299"], [0, 0, 4]),
        (["retain.method=count", "retain.count=3"], [0, 0, 4]),
        (["retain.method=count", "retain.count=1"], [0, 0]),
        (["retain.method=fraction", "retain.fraction=0.6"], [0, 0, 4, 5, 8]),
        (["retain.method=earliest-completion"], [0, 0, 4, 5, 8, 10, 12]),
    ],
)
def test_a_rule_commits_its_share_and_whatever_is_due(assignments, starts):
    assert _retained(*assignments) == starts


@pytest.mark.parametrize("method", ["time", "count", "fraction", "earliest-completion"])
def test_nothing_is_committed_before_anything_is_due(method):
    assert _retained(f"retain.method={method}", release=6) == []
