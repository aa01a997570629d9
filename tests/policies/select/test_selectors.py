import numpy as np
import pytest

from support.instances import job, layout, on, planned_of, policy_of
from taktd.policies.stages import SELECTORS
from taktd.policies.subproblems import closure


@pytest.fixture(scope="module")
def planned():
    """Ten jobs of two operations; the last is by far the most urgent."""
    jobs = [job(f"J{number}", on({"A": 3}), on({"B": 2}), due=500) for number in range(9)]
    return planned_of(
        layout(), *jobs, job("rush", on({"A": 3}), on({"B": 2}), due=5, weight=9), weighted_tardiness=1
    )


def _selected(planned, method, size, seed=0, plan=None):
    selector = SELECTORS.make(method, policy_of())
    return selector.select(planned.problem, plan or planned.plan, size, np.random.default_rng(seed))


@pytest.mark.parametrize("method", SELECTORS.built_in)
@pytest.mark.parametrize("size", [1, 7, 19])
def test_a_window_has_its_size_and_its_predecessors(planned, method, size):
    window = _selected(planned, method, size)
    assert window.sum() == size
    assert (closure(planned.problem, planned.plan, window, by_machine=False) == window).all()


def test_earliest_takes_what_starts_first(planned):
    window = _selected(planned, "earliest", 5)
    assert planned.plan.start[window].max() <= planned.plan.start[~window].min()


@pytest.mark.parametrize(("method", "size"), [("greedy", 2), ("auto", 10)])
def test_an_urgent_job_is_fetched_from_the_end_of_the_plan(planned, method, size):
    assert _selected(planned, method, size, plan=planned.plan._replace(order=np.arange(20)))[18:].all()


def test_random_follows_its_seed(planned):
    first, again, other = (_selected(planned, "random", 6, seed).tolist() for seed in (1, 1, 2))
    assert first == again != other
