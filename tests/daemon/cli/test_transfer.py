"""Shops move between logs, and lose neither state nor waiting events."""

from contextlib import closing
from pathlib import Path

import pytest
from kafka import KafkaAdminClient, KafkaProducer

from support.daemons import Daemon, encoded, until
from support.shops import at
from taktd.streams import embedded_file
from taktd.streams.log import Contents, Record

FLAGS = ("--clock", "event", "--set", "solve.budget=0")
SHOPS = ["north", "south", "S\u00fcd"]
SUPPLIES = [
    {"type": "shop.configured", "resources": ["op-1"]},
    {"type": "resource.updated", "resource": "op-1", "capacity": 0},
    {"type": "material.updated", "material": "tube", "stock": 7},
]


def job(shop, name):
    route = [{"machines": {"M": 600}}]
    return {"type": "job.arrived", "shop": shop, "job": name, "time": at(0), "operations": route}


def schedules(daemon):
    return [daemon.get(f"/shops/{shop}/schedule") for shop in ("north", "south", "S%C3%BCd")]


def test_shops_go_from_the_embedded_log_to_kafka_and_past_added_partitions(
    kernels, taktd, broker, app, tmp_path
):
    with Daemon(tmp_path, *FLAGS) as daemon:
        daemon.post_and_wait([job(shop, "A") for shop in SHOPS])
        daemon.post_and_wait([event | {"shop": "north", "time": at(0)} for event in SUPPLIES])
        until(lambda: all(one["committed"] for one in schedules(daemon)))
        before = schedules(daemon)
        assert "another daemon is using it" in taktd("export -o shops.jsonl").err
        Path("copy").mkdir()
        assert taktd("backup -o copy/log.sqlite").status == 0
    assert taktd("export --data copy -o shops.jsonl").err == "Exported shops: 3; events not yet applied: 0\n"
    assert taktd(f"import shops.jsonl --broker {broker.address} --app {app} --partitions 2").status == 0
    assert "already has the shop" in taktd(f"import shops.jsonl --broker {broker.address} --app {app}").err

    with Daemon(tmp_path, *FLAGS, "--broker", broker.address, "--app", app) as daemon:
        assert schedules(daemon) == before
        with closing(KafkaAdminClient(bootstrap_servers=broker.address)) as admin:
            admin.create_partitions({f"{app}.events": 5})
        assert daemon.process.wait(60) == 1
        assert "taktd export" in daemon.output()
    with closing(KafkaProducer(bootstrap_servers=broker.address)) as producer:
        for shop, partition in zip(SHOPS, (0, 3, 4), strict=True):
            event = job(shop, "B")
            headers = [("ce_specversion", b"1.0"), ("ce_type", event.pop("type").encode())]
            producer.send(f"{app}.events", encoded(event), headers=headers, partition=partition).get(30)
    assert "not yet applied: 3" in taktd(f"export --broker {broker.address} --app {app} -o shops.jsonl").err

    assert taktd("import shops.jsonl --data moved").status == 0
    with Daemon(tmp_path, *FLAGS, "--data", "moved") as daemon:
        until(lambda: daemon.scrape().total("taktd_events_total", outcome="applied") == 3)
        daemon.post_and_wait([{"type": "clock.ticked", "shop": "north", "time": at(3600)}])
        assert [[one["id"] for one in own["jobs"]] for own in schedules(daemon)] == [["A", "B"]] * 3
        assert daemon.get("/shops/north/resources")[0]["capacity_now"] == 0
        assert daemon.get("/shops/north/materials")[0]["stock"] == 7
        assert daemon.segments("north")[0]["seq"] == before[0]["seq"] + 1


@pytest.fixture
def export(taktd):
    contents = Contents({"a": {"header/": b'{"v":2}', "k": b"\xff"}}, [Record(b"a", b"event", 5, 0, 1, 1)])
    embedded_file.write_contents(Path("taktd-data"), contents)
    return contents, taktd("export").out.encode()


def test_an_export_reads_the_same_after_an_editor_has_saved_it(export, taktd):
    contents, text = export
    Path("file").write_bytes(b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n") + b"\r\n")
    assert taktd("import file --data new").status == 0
    assert embedded_file.read_contents(Path("new")) == contents


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda lines: lines[:-1], "cut off"),
        (lambda lines: lines[:1] + lines[2:], "missing"),
        (lambda lines: [*lines[:2], lines[2][:9], *lines[3:]], "line 3"),
        (lambda lines: lines + lines, "line 5"),
        (lambda lines: lines[1:], "no file that"),
        (lambda lines: [], "no file that"),
        (lambda lines: [lines[0].replace(b"1", b"2"), *lines[1:]], "format 2"),
    ],
)
def test_a_spoilt_export_is_refused_whole(spoil, message, export, taktd):
    Path("file").write_bytes(b"\n".join(spoil(export[1].splitlines())))
    ending = taktd("import file --data new")
    assert (ending.status, message in ending.err, Path("new").exists()) == (2, True, False)
