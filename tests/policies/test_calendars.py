import numpy as np
import pytest

from taktd.policies.constraints.calendars import united


@pytest.mark.parametrize("seed", range(20))
def test_the_union_of_spans_covers_the_same_time_in_rows_that_lie_apart(seed):
    random = np.random.default_rng(seed)
    starts = random.integers(0, 40, seed // 2)
    spans = np.column_stack((starts, starts + random.integers(1, 9, len(starts))))
    rows = united(spans)
    assert {time for row in rows for time in range(*row)} == {time for row in spans for time in range(*row)}
    assert (np.diff(rows.ravel()) > 0).all()
