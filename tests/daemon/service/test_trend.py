from taktd.daemon.service.trend import INTERVAL, Trend
from taktd.daemon.views.figures import FIGURES

START = 1_772_431_200_000_001


def test_a_trend_keeps_the_latest_samples_an_interval_apart():
    trend, kept = Trend(3), []
    for time in range(START, START + 10 * INTERVAL, INTERVAL // 4):
        if trend.is_due(time):
            kept.append(dict.fromkeys(FIGURES, len(kept)) | {"time": time, "policy": 1, "utilisation": 0.5})
            trend.add(kept[-1])
    assert (len(kept), list(trend)) == (10, kept[-3:])
