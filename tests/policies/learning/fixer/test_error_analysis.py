import numpy as np
import pytest

from taktd.policies.learning.fixer.error_analysis import Decay, Errors, analyse
from taktd.policies.learning.fixer.examples import Labelled


class Echo:
    """A model that answers with one column of its inputs."""

    def __init__(self, column):
        self._column = column

    def run(self, inputs):
        return inputs["operations"][:, self._column]


KNOWING, GUESSING, TIMID = map(Echo, range(3))


def _windows(count, at_front=1.0, fall=0.2, size=50):
    random = np.random.default_rng(0)
    for _ in range(count):
        order, stays = random.permutation(size), np.zeros(size, np.bool_)
        stays[order] = random.random(size) < at_front - fall * (np.arange(size) + 0.5) / size
        answers = np.stack((stays, random.random(size), stays * (random.random(size) < 0.1)), axis=1)
        yield Labelled(answers, None, None, None, order, np.ones(size, np.bool_), stays)


def test_errors_are_shares_of_what_the_oracle_moves_and_keeps():
    fixed, stays = np.array([[1, 1, 1, 0, 0, 0], [1, 1, 0, 1, 1, 0]], np.bool_)
    assert Errors.of(fixed, stays) == pytest.approx((0.5, 2 / 3, 0.5, 0.5))


def test_the_closed_form_for_first_agrees_with_counting():
    report = analyse(GUESSING, list(_windows(400, 0.9, 0.6)), 0.6)
    rows = {row.pop("method"): row for row in report["by_method"]}
    assert (report["staying_at_the_front"], report["decay_over_the_window"]) == pytest.approx(
        (0.9, 0.6), abs=0.05
    )
    assert rows["first, by the decay"] == pytest.approx(rows["first"], abs=0.01)
    assert rows["random"]["false_positive_rate"] == pytest.approx(report["share_fixed"], abs=1e-3)


def test_without_decay_first_errs_like_random():
    assert Decay(0.7, 0).errors_of_first(0.4) == pytest.approx((0.4, 0.7, 0.4, 0.6))


@pytest.mark.parametrize(
    ("model", "windows", "shipped", "verdict"),
    [
        (KNOWING, _windows(40), GUESSING, "yes"),
        (KNOWING, _windows(40), KNOWING, "no: shipped errs no more"),
        (GUESSING, _windows(40), None, "no: first errs no more"),
        (GUESSING, _windows(40, 0.7), None, "no: its precision"),
        (TIMID, _windows(40), None, "no: it fixes less"),
        (KNOWING, _windows(1), None, "unknown"),
    ],
)
def test_the_verdict_names_its_reason(model, windows, shipped, verdict):
    assert analyse(model, list(windows), 0.5, shipped)["worth_deploying"].startswith(verdict)
