import pytest

from support.shops import plain_bench


@pytest.fixture(params=[False, True], ids=["running on", "restarted"])
def checked_bench(request):
    """Makes a `plain_bench` whose segments are checked at the end. It may restart after every event."""
    benches = []

    def make(*assignments, **layout):
        benches.append(bench := plain_bench(*assignments, **layout))
        send = bench.send

        def send_and_restart(*arguments, **fields):
            verdict = send(*arguments, **fields)
            bench.restart()
            return verdict

        bench.send = send_and_restart if request.param else send
        return bench

    yield make
    for bench in benches:
        bench.finish()
        assert bench.violations() == []
