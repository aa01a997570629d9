import pytest

from taktd.schemas.errors import InputError
from taktd.schemas.values import read_instant, read_seconds, span_micros, spell, to_micros


@pytest.mark.parametrize(
    "value", ["2026-03-02T06:00:00Z", "2026-03-02t07:00:00+01:00", 1772431200, "1772431200", 1772431200000]
)
def test_each_spelling_of_an_instant(value):
    assert spell(to_micros(read_instant(value))) == "2026-03-02T06:00:00Z"


@pytest.mark.parametrize("value", ["soon", "", True, None, float("nan"), 1e300, 10**400, "2026-02-30T00:00Z"])
def test_what_is_no_instant(value):
    with pytest.raises(InputError, match="must be an instant"):
        read_instant(value)


@pytest.mark.parametrize(
    ("value", "seconds"), [(90, 90), ("0.5", 0.5), ("PT1H30M", 5400), ("pt0.25s", 0.25), ("P1W", 604_800)]
)
def test_each_spelling_of_a_duration(value, seconds):
    assert read_seconds(value) == seconds


@pytest.mark.parametrize("value", [-1, "P1M", "P1Y", "P", "1:30", True, float("inf"), [1]])
def test_what_is_no_duration(value):
    with pytest.raises(InputError, match="must"):
        read_seconds(value)


@pytest.mark.parametrize(
    ("seconds", "micros"), [(0, 0), (1e-12, 1), (0.1 + 0.2, 300_000), (1.0000005, 1_000_001)]
)
def test_a_span_rounds_up_but_not_for_binary_fractions(seconds, micros):
    assert span_micros(seconds) == micros


def test_zero_years_and_months_are_a_fixed_length():
    assert read_seconds("P0Y0M0DT1H30M0S") == 5400
    with pytest.raises(InputError, match="ISO 8601"):
        read_seconds("P0Y1M0D")
