# ruff: noqa: E402
from contextlib import suppress

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="training needs the extra `learn`")

from taktd.daemon.training import generated_shops
from taktd.daemon.training.trainable_fixer import TrainableFixer
from taktd.policies.learning.fit import fit
from taktd.policies.learning.workspace import Workspace


def _shop(number):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(generated_shops, "_MOST_WINDOWS", 2)
        return TrainableFixer(0.5).generated(number, np.random.default_rng([5, number]))


@pytest.fixture(scope="module")
def windows():
    """Of a live shop, of the paper's loop, and of `taktd solve`."""
    return [window for number in (0, 4, 7) for window in _shop(number)]


def test_a_seed_repeats_the_labels(windows):
    np.testing.assert_equal([window for number in (0, 4, 7) for window in _shop(number)], windows)
    assert len(windows) == 6


def test_the_loss_of_a_batch_is_that_of_the_exported_function(windows):
    network = TrainableFixer(0.5).network()
    answers = torch.cat([network(*map(torch.from_numpy, one.inputs))[one.candidates] for one in windows])
    stays = torch.from_numpy(np.concatenate([one.stays[one.candidates] for one in windows]))
    expected = -torch.where(stays, 0.5 * answers.log(), (1 - answers).log()).mean()
    assert network.loss(windows).item() == pytest.approx(expected.item(), rel=1e-5)


def test_an_interrupted_fit_ends_in_the_weights_of_an_unbroken_one(windows, tmp_path_factory):
    trainable, heard = TrainableFixer(0.5), []
    straight, broken = (Workspace(tmp_path_factory.mktemp("work")) for _ in range(2))

    def interrupt(done):
        heard.append(done)
        if done == 3:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        fit(trainable, windows, 8, 1, broken, interrupt)
    resumed, unbroken = (
        fit(trainable, windows, 8, 1, broken, interrupt),
        fit(trainable, windows, 8, 1, straight, int),
    )
    assert heard == list(range(1, 9))
    torch.testing.assert_close(resumed.state_dict(), unbroken.state_dict(), rtol=0, atol=0)
    assert unbroken.loss(windows) < 0.9 * trainable.network().loss(windows)
