import pytest

from taktd.daemon.web.access import Refusal
from taktd.daemon.web.ingest import Throttle


def test_past_the_limit_only_quiet_shops_send_and_past_twice_the_limit_none():
    throttle = Throttle(1_000)
    throttle.admit(1_000, ["loud"] * 11)
    throttle.admit(2_000, ["quiet"] * 10)
    for waiting, shops in ((1_001, ["loud"]), (1_001, ["quiet"]), (2_001, ["new"]), (2_001, [])):
        with pytest.raises(Refusal, match=r"limits\.waiting_events"):
            throttle.admit(waiting, shops)


def test_a_flood_is_forgiven_once_the_log_is_calm():
    throttle = Throttle(1_000)
    throttle.admit(0, ["loud"] * 5_000)
    throttle.admit(0)
    throttle.admit(1_500, ["loud"])
