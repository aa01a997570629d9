import json
import select
import socket
from pathlib import Path

import pytest

from support.bridges import DEBEZIUM_MAPPING, DEBEZIUM_RECORDS, recorded


def test_debeziums_records_create_change_and_cancel_jobs(taktd):
    status, out, err = taktd("bridge --map", str(DEBEZIUM_MAPPING), "--dry-run", str(DEBEZIUM_RECORDS))
    assert (status, err) == (0, "Records: 5; events: 4; rejected: 0\n")
    events = [json.loads(line) for line in out.splitlines()]
    assert [(event["type"], event["job"], event.get("quantity")) for event in events] == [
        ("job.replaced", "A-4711", 40),
        ("job.replaced", "A-4712", 12),
        ("job.replaced", "A-4711", 60),
        ("job.cancelled", "A-4712", None),
    ]
    assert events[2]["due"] == "2027-03-05T13:00:00.000000Z"
    assert [operation["machines"] for operation in events[2]["operations"]] == [
        {"saw": "PT30S"},
        {"mill-1": "PT90S", "mill-2": "PT90S"},
        {"booth": "PT1H"},
    ]


def test_the_example_rejects_an_interval_that_has_lost_its_unit(taktd):
    change = json.loads(recorded()[0]["payload"])["payload"]
    change["after"]["quantity"] = 40
    Path("bare.jsonl").write_text(json.dumps(change))
    status, out, err = taktd("bridge --dry-run bare.jsonl --map", str(DEBEZIUM_MAPPING))
    assert (status, out) == (1, "")
    assert "90000000 is no duration" in err


def test_a_dry_run_tells_errors_and_warnings_by_line(taktd):
    Path("map.jq").write_text('{type: "machine.up", machine: (.machine // $headers.machine), mashine: .x}')
    kcat = {"topic": "mes", "partition": 1, "offset": 9, "payload": {}, "headers": ["machine", "M2"]}
    Path("records.jsonl").write_text(f'{{"machine": "M1", "x": 1}}\n\n{{}}\nM3\n{json.dumps(kcat)}\n')
    status, out, err = taktd("bridge --map map.jq --dry-run records.jsonl --from erp")
    events = [json.loads(line) for line in out.splitlines()]
    assert [(event["machine"], event["id"][:7]) for event in events] == [("M1", "erp:0:1"), ("M2", "mes:1:9")]
    assert status == 1
    assert err.splitlines() == [
        "line 1: warning: the unknown field 'mashine' is ignored (did you mean 'machine'?) (unknown_field)",
        "line 3: machine is required (invalid)",
        "line 4: the value is not JSON: expected value at line 1 column 1 (malformed)",
        "Records: 4; events: 2; rejected: 2",
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--map map.jq", "give --from TOPIC"),
        ("--map map.jq --from erp", "give --broker"),
        ("--map http://{server}/map.jq --dry-run map.jq", "cannot read http:"),
        ("--map env.jq --dry-run map.jq", "env.jq: a mapping sees only its record"),
        ("--map map.jq --dry-run map.jq --registry {server}", "--registry must begin with http"),
        ("--map map.jq --broker {server} --from taktd.events", "writes to taktd.events"),
        ("--map map.jq --broker {server} --from a,b", "'a,b' cannot name a topic"),
    ],
)
def test_bad_flags_are_refused_before_any_connection(taktd, flags, message):
    Path("map.jq").write_text(".")
    Path("env.jq").write_text("env")
    with socket.create_server(("127.0.0.1", 0)) as server:
        status, _, err = taktd(f"bridge {flags}".format(server=f"127.0.0.1:{server.getsockname()[1]}"))
        assert select.select([server], [], [], 0)[0] == []
    assert status == 2
    assert message in err
