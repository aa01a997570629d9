"""How shops are opened, named and removed, over a restart and over several replicas."""

import asyncio
import subprocess
from itertools import count
from urllib.parse import quote

from support.daemons import TAKTD, Daemon, encoded, environment, until
from support.fleet import Fleet, partitions_of
from taktd.daemon.planning.decoded_event import decode_record
from taktd.daemon.service.shop_runner import ShopRunner
from taktd.daemon.shop.shop import Defaults
from taktd.schemas.limits import Limits
from taktd.schemas.policy import Policy
from taktd.streams.embedded import EmbeddedLog
from taktd.streams.kafka.log import KafkaLog
from taktd.streams.kafka.topics import home
from taktd.streams.log import Batch, Record

FLAGS = ("--set", "solve.budget=0", "--set", "fix.method=hint")
COMPOSED, DECOMPOSED = "S\u00fcd", "Su\u0308d"


def job(shop, name, **fields):
    return {
        "type": "job.arrived",
        "shop": shop,
        "job": name,
        "operations": [{"machines": {"M": 600}}],
        **fields,
    }


def removal(shop):
    return {"type": "shop.removed", "shop": shop}


def codes(messages):
    return [message["code"] for message in messages]


def jobs_of(daemon, shop):
    return sorted(one["id"] for one in daemon.get(f"/shops/{quote(shop)}/schedule")["jobs"])


def store_shops(log, *names):
    """Store configured shops under these very spellings, as releases did that composed no names."""

    async def hold(lease):
        for name in filter(lease.owns, names):
            decoded = decode_record(Record(None, b'{"type":"shop.configured"}', 0, 0, 0, 0), Limits())
            cycle = ShopRunner(name, Defaults(Policy(), Limits(), None), "event", {}).work([decoded], 0)
            await lease.commit(Batch(state={(name, key): value for key, value in cycle.state.items()}))
            stored.append(name)
        if len(stored) < len(names):
            await asyncio.Event().wait()

    async def serve():
        try:
            await asyncio.wait_for(log.serve(hold), 60)
        finally:
            await log.close()

    stored = []
    asyncio.run(serve())


def test_a_removed_shop_leaves_only_its_segments_and_its_seq(kernels, tmp_path):
    with Daemon(tmp_path, *FLAGS, variables={"TAKTD_LIMITS__SHOPS": "2"}) as daemon:
        daemon.post_and_wait([{"type": "shop.configured", "shop": "kept"}, job("kept", "A", deu=1)])
        daemon.post_and_wait([removal("never"), job("gone", "A", deu=1), job("gone", "A")])
        assert codes(daemon.post_and_wait([job("third", "A")])["rejections"]) == ["limit"]
        answer = daemon.post_and_wait([removal("gone"), job(None, "A")])
        assert (answer["applied"], codes(answer["warnings"])) == (2, ["default_shop"])

        for restart in (True, False):
            assert daemon.get("/shops") == ["default", "kept"]
            for route in ("schedule", "rejections", "warnings", "figures", "policy", "policy/shadow"):
                assert daemon.request("GET", f"/shops/gone/{route}").status == 404
            assert {one.labels.get("shop") for one in daemon.scrape()} == {None, "default", "kept"}
            assert daemon.segments("gone")[-1]["revoke"][0]["reason"] == "shop_removed"
            assert codes(daemon.get("/shops/kept/warnings")) == ["unknown_field"]
            if restart:
                daemon.kill()
                daemon.start().wait_ready()

        assert daemon.post_and_wait([removal("default"), job("gone", "A")])["applied"] == 2
        assert [one["seq"] for one in daemon.segments("gone")] == [1, 2, 3]
        assert daemon.get("/shops/gone/rejections") == daemon.get("/shops/gone/warnings") == []


def test_equal_spellings_are_one_shop_unless_each_was_stored(kernels, tmp_path):
    twins = "\u00d6", "O\u0308"
    store_shops(EmbeddedLog(tmp_path / "taktd-data"), DECOMPOSED, *twins)
    with Daemon(tmp_path, *FLAGS) as daemon:
        names = COMPOSED, DECOMPOSED, *twins, "A\u0308", "\u00c4"
        daemon.post_and_wait(job(shop, name) for shop, name in zip(names, "ABCDEF", strict=True))
        assert daemon.get("/shops") == sorted([DECOMPOSED, *twins, "\u00c4"])
        assert ["".join(jobs_of(daemon, shop)) for shop in names] == ["AB", "AB", "C", "D", "EF", "EF"]
        assert daemon.segments(quote(COMPOSED))[0]["shop"] == DECOMPOSED
        daemon.request("PATCH", f"/shops/{quote(twins[1])}/policy", {"solve": {"seed": 77}})
        seeds = [daemon.get(f"/shops/{quote(shop)}/policy")["policy"]["solve"]["seed"] for shop in twins]
        assert [seed == 77 for seed in seeds] == [False, True]


def test_replicas_answer_for_each_others_shops(kernels, broker, app, tmp_path):
    def taktd(*arguments, **options):
        command = [*TAKTD, *arguments, "--broker", broker.address, "--app", app]
        return subprocess.run(command, capture_output=True, env=environment(), timeout=60, **options)

    spellings = ((f"{COMPOSED}{number}", f"{DECOMPOSED}{number}") for number in count())
    composed, stored = next(
        pair for pair in spellings if home(pair[0], 2) == home("default", 2) != home(pair[1], 2)
    )
    with Fleet(tmp_path, broker.address, app, *FLAGS) as fleet:
        store_shops(KafkaLog(broker.address, app), stored)
        daemons = fleet.add().start(), fleet.add().start()
        fleet.wait_shared(*daemons)
        holder, other = sorted(daemons, key=lambda daemon: partitions_of(daemon) != [home(stored, 2)])

        answer = other.post_and_wait([job(composed, "A", deu=1), job(stored, "A"), job(None, "A")])
        assert (answer["applied"], codes(answer["rejections"])) == (2, ["duplicate_job"])
        assert codes(answer["warnings"]) == ["unknown_field", "default_shop"]
        sent = taktd("send", "--wait", input=b"\n".join(map(encoded, [job(stored, "B"), job(None, "A")])))
        assert (sent.returncode, sent.stdout) == (1, b"Sent 2 events: 1 applied, 1 rejected\n")
        assert sent.stderr.startswith(b"line 2: rejected (duplicate_job)")
        assert jobs_of(holder, composed) == ["A", "B"]
        assert b'"seq":1' in taktd("tail", "--no-follow", "--shop", composed).stdout

        until(lambda: holder.get("/shops") == [stored, "default"])
        holder.post_and_wait([removal("default")])
        until(lambda: holder.get("/shops") == [stored])

        holder.kill()
        assert other.post_and_wait([job(composed, "C")])["applied"] == 1
        assert codes(other.get(f"/shops/{quote(composed)}/warnings")) == ["unknown_field"]
        assert other.get("/shops") == [stored]


def test_wrapped_keys_name_one_shop_unless_one_is_stored_under_the_wrapping(kernels, broker, app, tmp_path):
    def sent(key, name):
        fleet.outlet.producer.send(f"{app}.events", encoded(job(None, name)), key).get(30)

    with Fleet(tmp_path, broker.address, app, *FLAGS) as fleet:
        store_shops(KafkaLog(broker.address, app), '"old"')
        daemon = fleet.add().start().wait_ready()
        keys = [
            b"new",
            b'"new"',
            b'{"schema":{},"payload":"new"}',
            *(b"\0\0\0\0%cnew" % n for n in range(250, 255)),
        ]
        for name, key in enumerate(keys):
            sent(key, name)
        sent(b'"old"', "A")
        until(lambda: daemon.scrape().total("taktd_events_total") == len(keys) + 1)
        assert daemon.get("/shops") == ['"old"', "new"]
        assert (jobs_of(daemon, '"old"'), len(jobs_of(daemon, "new"))) == (["A"], len(keys))
