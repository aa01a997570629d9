from random import Random

import pytest

from taktd.daemon.service.input_progress import InputProgress
from taktd.streams.log import Batch


@pytest.mark.parametrize("seed", range(40))
def test_each_record_is_applied_once_in_any_order_and_over_any_crashes(seed):
    random = Random(seed)
    log = sorted(random.sample(range(300), 200))
    position, ahead, durable = 0, (), []
    while len(durable) < len(log):
        progress, unread, waiting, applied = (
            InputProgress(ahead),
            [at for at in log if at >= position],
            [],
            [],
        )
        while (draw := random.random()) > 0.02:
            if draw < 0.5 and unread:
                waiting += [at for at in [unread.pop(0)] if progress.begin(at)]
            elif draw < 0.8 and waiting:
                applied.append(waiting.pop(random.randrange(len(waiting))))
                progress.finish(applied[-1])
            else:
                progress.add_to(batch := Batch())
                position = position if batch.position is None else batch.position
                ahead = ahead if batch.ahead is None else batch.ahead
                durable, applied = durable + applied, []
    assert sorted(durable) == log
