"""Daemons come, go and freeze, and so does their broker."""

from signal import SIGCONT, SIGSTOP

from support.daemons import until
from support.drill import FLAGS, Drill
from support.fleet import Fleet, partitions_of
from taktd.daemon.client import Client, ShopClient
from taktd.daemon.settings import Settings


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
    tune_through(idle, drill)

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
    assert_tuned(zombie, drill)


def assert_answers_for_every_shop(daemon, drill, owners):
    until(lambda: daemon.get("/shops") == sorted(drill.shops))
    for shop in drill.shops:
        route = f"/shops/{shop}/schedule"
        until(lambda route=route: daemon.request("GET", route).status == 307)
        owner = owners[daemon.request("GET", route).headers["Location"].removesuffix(route)]
        assert owner.get(route)["shop"] == shop
        assert daemon.segments(shop)[0] == owner.segments(shop)[0]
        assert daemon.request("PATCH", f"/shops/{shop}/policy", {}).status == 307


def tune_through(daemon, drill):
    """Change every shop's policy by way of a daemon that holds none, as `taktd policy` does."""
    for name in drill.shops:
        shop = ShopClient(Client(Settings(url=daemon.url)), name)
        shop.call("PATCH", "policy", {"solve": {"seed": 7}}, {"author": "ana", "reason": "für " + name}, 1)


def assert_tuned(survivor, drill):
    """It was frozen out of all shops since, so it has each one's policy from the log."""
    last = {segment["shop"]: segment["policy"] for segment in drill.watch()}
    for name in drill.shops:
        newest, _ = survivor.get(f"/shops/{name}/policy/history")
        assert (newest["policy"]["solve"]["seed"], newest["reason"]) == (7, "für " + name)
        assert newest["version"] == last[name] == 2
        assert survivor.request("PATCH", f"/shops/{name}/policy", {}, {"If-Match": '"1"'}).status == 412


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
