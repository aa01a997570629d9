"""Daemons come, go and freeze, and so does their broker."""

from signal import SIGCONT, SIGSTOP

from support.daemons import until
from support.drill import FLAGS, Drill
from support.fleet import Fleet, partitions_of


def test_replicas_join_stand_by_freeze_leave_and_die(fleet):
    drill = Drill(fleet.outlet)
    first = fleet.add().start()
    drill.settle()
    second, third = fleet.add().start(), fleet.add().start()
    drill.feed_until(lambda: second.is_ready() and third.is_ready())
    fleet.wait_shared(first, second, third)
    drill.settle()
    idle, zombie, leaver = sorted(fleet.daemons, key=lambda daemon: len(partitions_of(daemon)))
    assert_answers_for_every_shop(idle, drill, {zombie.url: zombie, leaver.url: leaver})

    drill.feed()
    zombie.signal(SIGSTOP)
    drill.settle()
    zombie.signal(SIGCONT)
    drill.settle()
    fleet.wait_shared(idle, zombie, leaver)

    drill.feed()
    assert leaver.stop() == 0
    drill.settle()
    drill.feed()
    idle.kill()
    drill.verify()


def assert_answers_for_every_shop(daemon, drill, owners):
    until(lambda: daemon.get("/shops") == sorted(drill.shops))
    for shop in drill.shops:
        route = f"/shops/{shop}/schedule"
        until(lambda route=route: daemon.request("GET", route).status == 307)
        owner = owners[daemon.request("GET", route).headers["Location"].removesuffix(route)]
        assert owner.get(route)["shop"] == shop
        assert daemon.segments(shop)[0] == owner.segments(shop)[0]
        assert daemon.request("PATCH", f"/shops/{shop}/policy", {}).status == 307


def test_daemons_wait_for_a_broker_that_is_killed_or_away_at_the_start(kernels, local_broker, app, tmp_path):
    with Fleet(tmp_path, local_broker.address, app, *FLAGS) as fleet:
        drill = Drill(fleet.outlet)
        early = fleet.add().start()
        drill.settle()
        drill.feed()
        local_broker.kill()
        try:
            late = fleet.add().start()
            until(lambda: "waiting for Kafka" in late.output())
            assert not late.is_ready()
            assert late.request("GET", "/healthz").status == 200
        finally:
            local_broker.start()
        fleet.wait_shared(early, late)
        drill.verify()
        assert len(early.output().splitlines()) < 100, early.output()
