import numpy as np
import pytest

from support.lines import optimum
from taktd.policies.engines.single_machine.benchmark_cases import CASES, drawn
from taktd.policies.engines.single_machine.jobs import total
from taktd.policies.learning.sequencer.examples import Solved, label, scaled, tightened


@pytest.mark.parametrize("number", [2, 7, 11, 13, 16])
def test_a_label_stays_optimal_when_its_line_is_scaled_and_tightened(number):
    random = np.random.default_rng(number)
    small = drawn(CASES[number], 6, random, longest=5)
    order, large = label(small, random), scaled(small, 20)
    altered = Solved.of(tightened(large, order, random), order).jobs
    assert (large["duration"] == 20 * small["duration"]).all()
    for line in (small, large, altered):
        assert total(line, order) == pytest.approx(optimum(line))
        assert total(line, order) == pytest.approx(total(small, order))


def test_tightening_moves_releases_later_and_due_dates_sooner():
    random = np.random.default_rng(0)
    line = drawn(CASES[11], 60, random)
    altered = tightened(line, label(line, random), random)
    assert set(np.sign(altered["ready"] - line["ready"])) == {0, 1}
    assert set(np.sign(altered["due"] - line["due"])) == {0, -1}
