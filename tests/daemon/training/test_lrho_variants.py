import numpy as np
import pytest

from taktd.daemon.training.lrho_instances import delay_instance, fjsp_text, makespan_instance
from taktd.daemon.training.lrho_variants import VARIANTS, LrhoBacklog
from taktd.policies.engines.dispatch import best_dispatch
from taktd.policies.problem import NONE
from taktd.policies.runtime.budget import Budget
from taktd.policies.validation import validate
from taktd.schemas.instances.reading import read_instance


def _rolled(name, seed):
    """The truth, the executed plan, and the windows that were seen."""
    rolling, seen = (
        LrhoBacklog(VARIANTS[name].planned(seed, 12, 8, 4).problem, VARIANTS[name], 20, 6, seed),
        [],
    )
    plan = rolling.run(lambda window, _: seen.append(window) or best_dispatch(window, Budget.of(1)))
    return rolling.problem, plan, seen


def test_an_instance_reads_back_from_its_fjsp_file(tmp_path):
    (tmp_path / "shop.txt").write_text(fjsp_text(makespan_instance(3, 5)))
    assert read_instance(tmp_path / "shop.txt", "fjsp") == makespan_instance(3, 5)


def test_delay_instances_keep_to_the_papers_ranges():
    operations = [one for job in delay_instance(0).events[1:] for one in job.operations]
    durations = np.array([list(one.machines.values()) for one in operations])
    assert (durations.shape, durations.min(), durations.max()) == ((625, 25), 3, 30)
    assert {(one.due - one.release).total_seconds() for one in operations} == set(range(31))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", VARIANTS)
def test_what_is_executed_is_feasible_in_truth(name, seed):
    truth, plan, seen = _rolled(name, seed)
    validate(truth, plan)
    assert max(window.size for window in seen) == 20


def test_windows_overlap_by_all_but_the_step():
    known = [(window.operations.last_machine != NONE).sum() for window in _rolled("makespan", 0)[2]]
    assert known == [0] + [14] * 13


def test_a_breakdown_is_unknown_until_it_begins():
    truth, _, seen = _rolled("high-breakdowns", 0)
    assert (
        len(seen[0].machines.downtime) == 0 < len(seen[-1].machines.downtime) < len(truth.machines.downtime)
    )
    assert all(one.machines.downtime[:, 0].max(initial=0) <= one.operations.ready.min() for one in seen)


def test_noise_blurs_some_durations_by_up_to_five():
    clean, noisy = (_rolled(name, 1)[2][0].options.duration for name in ("both-delays", "noise"))
    assert 0 < np.abs(noisy - clean).max() <= 5
    assert (noisy != clean).mean() < 0.5
