"""What a mapping sees of a record in each format."""

import base64
import json
import socket
from decimal import Decimal

import pytest

from support.registries import avro, framed
from taktd.daemon.bridge.registry import Registry
from taktd.daemon.bridge.wire_formats import read_key, read_value
from taktd.schemas.errors import InputError
from taktd.streams.kafka.errors import UnavailableError
from taktd.streams.log import LogError

SHOW = '{type: "clock.ticked", value: ., $key, $topic, $partition, $offset, logged: $time, $headers}'
SIX_O_CLOCK = 1_772_431_200


def record_of(name, /, **fields):
    return {"type": "record", "name": name, "fields": [{"name": n, "type": t} for n, t in fields.items()]}


@pytest.fixture(scope="module")
def show(mapper, registry):
    return mapper(SHOW, Registry(registry.url), seconds=0.4, mebibytes=64)


def test_the_mapping_gets_at_the_whole_record(show):
    [event] = show.one(None, key=b"007", headers=[("plant", b"north")])
    del event["id"], event["time"], event["type"]
    assert event == {
        "value": None,
        "key": "007",
        "topic": "erp.orders",
        "partition": 3,
        "offset": 40,
        "logged": "2026-03-02T06:00:00Z",
        "headers": {"plant": "north"},
    }


@pytest.mark.parametrize(
    ("data", "key"),
    [
        (b"4711", "4711"),
        (b'"A-1"', "A-1"),
        (b"{A-1}", "{A-1}"),
        (b'{"schema": {"type": "struct"}, "payload": {"order_no": 7}}', {"order_no": 7}),
        (framed(1, b'{"order_no": 7}'), {"order_no": 7}),
    ],
)
def test_keys(data, key):
    assert read_key(data, None) == key


@pytest.mark.parametrize(
    ("data", "code", "message"),
    [
        (b"", "malformed", "is not JSON"),
        (b"4711;bracket", "malformed", "is not JSON"),
        ('{"part": "Tür"}'.encode("cp1252"), "malformed", "must be in UTF-8"),
        (b"[" * 5000, "malformed", "recursion limit"),
        (b"Obj\x01\x04", "unsupported_format", "neither JSON nor Avro"),
        (framed(1, b"\x02"), "unsupported_format", "give --registry"),
    ],
)
def test_values_that_cannot_be_read(data, code, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_value(data, None)
    assert refusal.value.code == code


@pytest.mark.parametrize("separators", [(",", ":"), (", ", ": ")])
def test_columns_are_spelled_by_their_types_whatever_their_names(separators):
    interval = {"type": "int64", "name": "io.debezium.time.MicroDuration"}
    stop = {"type": "struct", "fields": [interval | {"field": "downtime"}]}
    fields = [
        {"field": "shifts", "type": "array", "items": stop},
        {"field": "stops", "type": "map", "keys": {"type": "int32"}, "values": stop},
        {"field": "before", **stop},
        {"field": "note", "type": "struct", "default": {"a": 1, "payload": 2}},
    ]
    raw, spelled = {"downtime": 90 * 10**6}, {"downtime": "PT90S"}
    payload = {"shifts": [raw], "stops": [[7, raw]], "before": None, "payload": 3}
    for count in (3, 4):
        wrapper = {"schema": {"type": "struct", "fields": fields[:count]}, "payload": payload}
        value = read_value(json.dumps(wrapper, separators=separators).encode(), None)
        assert value == payload | {"shifts": [spelled], "stops": {"7": spelled}}


def test_a_value_with_more_than_schema_and_payload_is_no_wrapper():
    assert read_value(b'{"schema":{},"payload":{},"plant":1}', None).keys() == {"schema", "payload", "plant"}


def test_a_binary_key_matters_only_to_a_mapping_that_reads_it(show, mapper):
    assert "the key is binary" in show.one({}, key=b"\xff\x01").message
    assert len(mapper('{type: "clock.ticked"}').one({}, key=b"\xff\x01")) == 1


def test_avro_has_the_spellings_of_connect(show, registry):
    scaled = record_of("Scaled", scale="int", value="bytes")
    columns = {
        "due": ({"type": "long", "logicalType": "timestamp-millis"}, SIX_O_CLOCK * 1000),
        "local": ({"type": "long", "logicalType": "local-timestamp-micros"}, SIX_O_CLOCK * 10**6),
        "day": ({"type": "int", "logicalType": "date"}, SIX_O_CLOCK // 86_400),
        "price": ({"type": "bytes", "logicalType": "decimal", "precision": 6, "scale": 2}, Decimal("-12.5")),
        "run": (["null", {"type": "long", "connect.name": "io.debezium.time.MicroDuration"}], 90 * 10**6),
        "pieces": (
            scaled | {"connect.name": "io.debezium.data.VariableScaleDecimal"},
            {"scale": 1, "value": (400).to_bytes(2)},
        ),
        "scrap": ("Scaled", {"scale": 0, "value": b"\x03"}),
        "uuid": ({"type": "string", "logicalType": "uuid"}, "7d0c0a2e-0000-4000-8000-000000000000"),
        "drawing": ("bytes", b"\xff\xfe"),
    }
    schema = record_of("Order", **{name: kind for name, (kind, _) in columns.items()})
    value = framed(registry.register(schema), avro({name: one for name, (_, one) in columns.items()}, schema))
    [event] = show.one(value, key=framed(registry.register("string"), avro("A-1", "string")))
    assert event["key"] == "A-1"
    assert event["value"] == {
        "due": "2026-03-02T06:00:00Z",
        "local": "2026-03-02T06:00:00",
        "day": "2026-03-02",
        "price": -12.5,
        "run": "PT90S",
        "pieces": 40,
        "scrap": 3,
        "uuid": "7d0c0a2e-0000-4000-8000-000000000000",
        "drawing": "//4=",
    }


def test_a_schema_may_refer_to_another_or_be_for_json(show, registry):
    part, order = record_of("Part", name="string"), record_of("Order", part="Part")
    registry.answers["/subjects/erp%2Fpart/versions/2"] = registry.answers[
        f"/schemas/ids/{registry.register(part)}"
    ]
    number = registry.register(order, references=[{"name": "Part", "subject": "erp/part", "version": 2}])
    values = (
        framed(number, avro({"part": {"name": "pin"}}, part, order)),
        framed(registry.register({}, schemaType="JSON"), b'{"part": {"name": "pin"}}'),
    )
    assert [event["value"] for [event] in show.all(*values)] == [{"part": {"name": "pin"}}] * 2


def test_damaged_avro_is_rejected(show, registry):
    text, nulls = registry.register("string"), registry.register({"type": "array", "items": "null"})
    rejections = show.all(
        framed(text, b"\x20short"),
        framed(text, avro("A-1", "string") + b"more"),
        framed(999, b"\0"),
        framed(registry.register("", schemaType="PROTOBUF"), b"\0"),
        framed(nulls, avro(2**60, "long")),
    )
    assert [one.code for one in rejections] == ["malformed"] * 3 + ["unsupported_format", "limit"]
    assert "4 bytes are left over" in rejections[1].message
    assert "schema 999, which the registry does not have" in rejections[2].message


@pytest.mark.parametrize("status", [404, 429, 503])
def test_a_registry_that_fails_is_no_reason_to_reject(show, registry, monkeypatch, status):
    value = framed(registry.register("long"), avro(7, "long"))
    with monkeypatch.context() as patch:
        patch.setattr(registry, "failure", status)
        with pytest.raises(UnavailableError, match=f"answers {status}"):
            show.one(value)
    assert show.one(value)[0]["value"] == 7


def test_a_registry_that_is_away_is_told_by_its_url():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(UnavailableError, match=f"cannot reach the schema registry {url}"):
            Registry(url).schema(1)


def test_a_refused_login_is_not_waited_out(registry, monkeypatch, tmp_path):
    (tmp_path / "login").write_text("erp:secret\n")
    monkeypatch.setattr(registry, "failure", 401)
    with pytest.raises(LogError, match="check --registry-login") as refusal:
        Registry(registry.url, tmp_path / "login").schema(1)
    assert not isinstance(refusal.value, UnavailableError)
    assert registry.logins[-1] == f"Basic {base64.b64encode(b'erp:secret').decode()}"
