"""One daemon on a real broker, fed and read by other people's clients."""

import json
import shutil
import subprocess
import uuid
from contextlib import closing
from datetime import timedelta

import pytest
from kafka import KafkaProducer

from support.broker import require
from support.daemons import TAKTD, encoded, environment, until
from support.fleet import Fleet
from taktd.daemon.check.stream import check_stream
from taktd.daemon.simulator.floor import Floor
from taktd.daemon.simulator.plant import Plant
from taktd.schemas.events import ClockTicked
from taktd.schemas.segments import Segment

NOON = "2026-03-02T12:00:00Z"


@pytest.fixture(scope="module")
def fleet(kernels, broker, tmp_path_factory):
    flags = ("--clock", "event", "--set", "solve.budget=0.03")
    app = f"test-{uuid.uuid4().hex[:12]}"
    with Fleet(tmp_path_factory.mktemp("fleet"), broker.address, app, *flags, session=10) as made:
        made.add().start().wait_ready()
        yield made


def job(name, **fields):
    return {
        "type": "job.arrived",
        "time": NOON,
        "job": name,
        "operations": [{"machines": {"M": 5}}],
        **fields,
    }


def of_shop(fleet, kind, shop):
    return [one for one in fleet.outlet.read(kind) if one["shop"] == shop]


def committed(fleet, shop):
    return sorted(entry["job"] for one in of_shop(fleet, "segments", shop) for entry in one["commit"])


def test_a_simulated_shift_is_planned_feasibly_by_the_search_with_learned_fixing(fleet):
    [daemon], plant = fleet.daemons, Plant(machines=6, hours=1.5, mean_duration=400, breakdowns=0.7)
    floor, now, sent, segments = Floor(plant, 1), plant.start, [], []

    def has_applied_all():
        return daemon.scrape().total("taktd_events_total") >= earlier + len(sent)

    earlier = daemon.scrape().total("taktd_events_total")
    while floor.next_time() is not None or daemon.get("/shops/plant/schedule")["draft"]:
        events = [*floor.events_until(now), ClockTicked(shop=plant.shop, time=now)]
        fleet.outlet.send([json.loads(event.encode()) for event in events])
        sent, now = sent + events, now + timedelta(minutes=4)
        until(has_applied_all, pause=0.02)
        for published in of_shop(fleet, "segments", plant.shop)[len(segments) :]:
            segments.append(Segment.model_validate(published))
            floor.observe(segments[-1])

    segments = [Segment.model_validate(one) for one in of_shop(fleet, "segments", plant.shop)]
    assert check_stream(sent, segments).violations == []
    assert of_shop(fleet, "rejected", plant.shop) == []
    metrics = daemon.scrape()
    assert metrics.total("taktd_events_total", type="duration.updated", outcome="applied") > 0
    assert metrics.total("taktd_revocations_total", reason="machine_down") > 0
    assert metrics.total("taktd_solve_seconds_count", engine="search") > 0
    fixed = metrics.total("taktd_fixed_operations_total", method="learned")
    assert 0 < fixed <= metrics.total("taktd_fix_candidates_total", method="learned")


def test_forecasts_come_with_the_segments_and_go_with_the_shop(fleet):
    fleet.outlet.send([job("J", shop="dated", due=NOON)])
    until(lambda: committed(fleet, "dated"))
    until(lambda: any(one["shop"] == "dated" for one in fleet.outlet.read("forecasts")))
    [forecast] = of_shop(fleet, "forecasts", "dated")
    assert (forecast["end"], forecast["tardiness"]) == ("2026-03-02T12:00:05Z", 5)
    fleet.outlet.send([{"type": "shop.removed", "shop": "dated"}])
    until(lambda: ["dated", "J"] in fleet.outlet.read("forecasts"))


def test_envelopes_are_opened_and_what_is_not_json_is_rejected(fleet):
    data = {"job": "binary", "operations": [{"machines": {"M": 5}}]}
    attributes = {"specversion": "1.0", "type": "com.example.job.arrived", "time": NOON}
    for value, headers in (
        (attributes | {"data": data | {"job": "structured"}}, []),
        (data, [(f"ce_{name}", text.encode()) for name, text in attributes.items()]),
        (b"\0\0\0\0\x07" + encoded(job("registry")), []),
        (b"\0\0\0\0\x07\x02\x06job", []),
        (None, []),
        ({"schema": {}, "payload": job("connect", due=None)}, []),
    ):
        fleet.outlet.producer.send(f"{fleet.app}.events", value and encoded(value), b"wrapped", headers)
    fleet.outlet.producer.send(f"{fleet.app}.events", encoded(job("keyless", shop="wrapped")))
    until(lambda: committed(fleet, "wrapped") == ["binary", "connect", "keyless", "registry", "structured"])
    avro, tombstone = of_shop(fleet, "rejected", "wrapped")
    assert "Avro or Protobuf" in avro["message"]
    assert "tombstone" in tombstone["message"]


def test_repeated_late_early_and_wild_events_leave_the_clock_alone(fleet):
    early = {"type": "duration.updated", "job": "late", "operation": 0, "duration": 60}
    events = [
        job("once", id="e1"),
        job("once", id="e1"),
        early,
        job("wild", time="2150-01-01T00:00:00Z"),
        job("late", time="2026-03-02T11:00:00Z"),
    ]
    fleet.outlet.send([event | {"shop": "untidy"} for event in events])
    until(lambda: committed(fleet, "untidy") == ["late", "once"])
    assert {segment["time"] for segment in of_shop(fleet, "segments", "untidy")} == {NOON}
    assert [one["code"] for one in of_shop(fleet, "rejected", "untidy")] == ["limit"]
    assert fleet.daemons[0].scrape().total("taktd_events_total", outcome="duplicate") == 1


@pytest.mark.parametrize("codec", ["gzip", "lz4", "snappy", "zstd"])
def test_compressed_input_is_read(codec, fleet, broker):
    require([] if shutil.which("kcat") else ["kcat"], "compressed input")
    command = f"kcat -P -b {broker.address} -t {fleet.app}.events -k {codec} -z {codec}".split()
    subprocess.run(command, input=encoded(job("J", note="compressible " * 200)), check=True, timeout=60)
    until(lambda: committed(fleet, codec) == ["J"])


def test_an_aborted_transaction_is_not_planned(fleet, broker):
    with closing(KafkaProducer(bootstrap_servers=broker.address, transactional_id=f"{fleet.app}-erp")) as erp:
        erp.init_transactions()
        for name, end in (("aborted", erp.abort_transaction), ("kept", erp.commit_transaction)):
            erp.begin_transaction()
            erp.send(f"{fleet.app}.events", encoded(job(name)), b"erp").get(60)
            end()
    assert until(lambda: committed(fleet, "erp")) == ["kept"]


def test_kcat_feeds_and_reads_although_it_places_keys_elsewhere(fleet, broker):
    require([] if shutil.which("kcat") else ["kcat"], "librdkafka's partitioner")
    shops, kcat = [f"cell-{number}" for number in range(12)], ["kcat", "-q", "-b", broker.address, "-t"]
    lines = b"".join(b"%s|%s\n" % (shop.encode(), encoded(job("J"))) for shop in shops)
    subprocess.run([*kcat, f"{fleet.app}.events", "-P", "-K|"], input=lines, check=True, timeout=60)
    until(lambda: all(committed(fleet, shop) == ["J"] for shop in shops))
    assert fleet.daemons[0].scrape().total("taktd_forwarded_events_total") > 0
    read = [*kcat, f"{fleet.app}.segments", "-C", "-e", "-Xisolation.level=read_committed"]
    lines = subprocess.run(read, capture_output=True, check=True, timeout=60).stdout.splitlines()
    assert {json.loads(line)["shop"] for line in lines} >= set(shops)


def test_javas_console_clients_feed_and_read(fleet, broker):
    keyed = ("--reader-property", "parse.key=true")
    broker.console(
        "ConsoleProducer", "--topic", f"{fleet.app}.events", *keyed, input=f"java\t{json.dumps(job('J'))}\n"
    )
    [segment] = until(lambda: of_shop(fleet, "segments", "java"))
    count = len(fleet.outlet.read("segments"))
    flags = f"--topic {fleet.app}.segments --from-beginning --isolation-level read_committed"
    lines = broker.console("consumer.ConsoleConsumer", *flags.split(), f"--max-messages={count}").splitlines()
    assert segment in [json.loads(line) for line in lines if line.startswith("{")]


def test_send_and_tail_and_the_events_route_use_the_topics(fleet, broker):
    def taktd(*arguments, **options):
        command = [*TAKTD, *arguments, "--broker", broker.address, "--app", fleet.app]
        return subprocess.run(command, capture_output=True, check=True, env=environment(), **options).stdout

    taktd("send", input=encoded(job("sent", shop="own")))
    fleet.daemons[0].post([job("posted", shop="own")])
    until(lambda: committed(fleet, "own") == ["posted", "sent"])
    lines = taktd("tail", "--shop", "own", "--no-follow").splitlines()
    assert (
        list(map(json.loads, lines)) == of_shop(fleet, "segments", "own") == fleet.daemons[0].segments("own")
    )
