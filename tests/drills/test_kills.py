"""A daemon may be ended at any moment."""

import threading
from signal import SIGKILL

from support.daemons import until
from support.drill import Drill
from support.outlets import EmbeddedOutlet

COMMIT_STEPS = ("_publish", "_reject", "_forward", "_store", "_index", "_confirm", "_move_group", "_end")
STATEMENTS = ("INSERT INTO rejections", "INSERT OR REPLACE INTO state", "UPDATE progress", "COMMIT", "none")


def test_kafka_survives_a_kill_after_each_step_of_the_commit(fleet, sabotaged):
    drill = Drill(fleet.outlet)
    doomed = [fleet.add().start(sabotaged("kafka", step)) for step in COMMIT_STEPS]
    drill.feed_until(lambda: not any(daemon.is_running() for daemon in doomed))
    assert [daemon.process.returncode for daemon in doomed] == [-SIGKILL] * len(doomed)
    drill.watch()
    fleet.add().start()
    drill.verify()


def test_the_embedded_log_survives_a_kill_at_each_step_and_at_random(embedded, sabotaged):
    drill = Drill(EmbeddedOutlet(embedded))
    for statement in STATEMENTS:
        embedded.start(sabotaged("embedded", statement))
        drill.feed_until(lambda: not embedded.is_running())
        assert embedded.process.returncode == -SIGKILL
        drill.watch()

    embedded.start()
    until(drill.feed)
    threading.Timer(0.5, embedded.signal, [SIGKILL]).start()
    until(lambda: not drill.feed(), pause=0.01)
    embedded.kill()
    drill.watch()
    embedded.start()
    drill.verify()
