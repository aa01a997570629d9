import base64
import json

import pytest

from taktd.schemas.decoding import decode_event, parse_message, shop_of
from taktd.schemas.errors import InputError

DATA = {"machine": "M1"}
EVENT = {"type": "machine.down", "id": "e 1", **DATA}
CLOUD = {"specversion": "1.0", "source": "/erp", "type": "com.example.machine.down", "id": "e 1"}


def text(document):
    return json.dumps(document).encode()


@pytest.mark.parametrize(
    ("value", "headers"),
    [
        (b"\xef\xbb\xbf" + text(EVENT), []),
        (b"\0\0\0\0\x2a" + text(EVENT), []),
        (text(CLOUD | {"data": DATA}), []),
        (text(CLOUD | {"data": json.dumps(DATA)}), []),
        (text(CLOUD | {"data_base64": base64.b64encode(text(DATA)).decode()}), []),
        (text(DATA), [("ce-specversion", b"1.0"), ("ce-type", b"machine.down.v1"), ("ce-id", b"e%201")]),
        (text({"schema": {"type": "struct"}, "payload": EVENT | {"until": None}}), []),
        (text({"schema": {"type": "string"}, "payload": json.dumps(EVENT)}), []),
        (text(EVENT), [("content-type", None), ("ce_id", None)]),
    ],
)
def test_the_event_comes_out_of_its_envelope(value, headers):
    assert parse_message(value, headers=headers) | {"ce_source": None} == EVENT | {"ce_source": None}


def test_an_id_from_the_attributes_comes_with_their_source():
    headers = [(f"ce_{name}", value.encode()) for name, value in CLOUD.items()]
    sourced = EVENT | {"ce_source": "/erp"}
    assert parse_message(text(DATA), headers=headers) == sourced
    assert parse_message(text(CLOUD | {"data": DATA | {"id": None}})) == sourced
    assert parse_message(text(CLOUD | {"data": EVENT})) == EVENT


def test_connects_nulls_keep_their_meaning_in_a_policy():
    event = {"type": "policy.changed", "policy": {"solve": {"budget": None}}}
    assert parse_message(text({"schema": None, "payload": event})) == event


@pytest.mark.parametrize(
    ("value", "headers", "words"),
    [
        (b"\0\0\0\0\x2a\x04M1", [], "Avro or Protobuf"),
        (b"\x0a\x02M1\x10\x01", [], "Avro or Protobuf"),
        (b"Obj\x01\x04", [], "is Avro"),
        (b"M1", [("content-type", b"application/x-protobuf")], "is Protobuf"),
        (text(CLOUD | {"data_base64": "?"}), [], "data_base64"),
        (text(CLOUD | {"data": [1]}), [], "data: must hold"),
        (text({"schema": None, "payload": None}), [], "payload: must hold"),
    ],
)
def test_what_cannot_be_opened_is_named(value, headers, words):
    with pytest.raises(InputError, match=words):
        parse_message(value, headers=headers)


CONNECT, DEBEZIUM = "org.apache.kafka.connect.data.", "io.debezium.time."
UPDATE = {"type": "duration.updated", "job": "J", "operation": 1}


def struct(**fields):
    return {"type": "struct", "fields": [schema | {"field": name} for name, schema in fields.items()]}


def array(items):
    return {"type": "array", "items": items}


def debezium(kind):
    return {"name": DEBEZIUM + kind}


def decimal(scale):
    return {"type": "bytes", "name": CONNECT + "Decimal", "parameters": {"scale": str(scale)}}


def digits(number):
    return base64.b64encode(number.to_bytes(3, signed=True)).decode()


def connect(payload, **fields):
    return decode_event(text({"schema": struct(**fields), "payload": payload}))


@pytest.mark.parametrize(
    ("schema", "value"),
    [
        ({"name": CONNECT + "Time"}, 1_800_500),
        (debezium("Time"), 1_800_500),
        (debezium("MicroTime"), 1_800_500_000),
        (debezium("NanoTime"), 1_800_500_000_000),
        (debezium("MicroDuration"), 1_800_500_000.0),
        (debezium("IsoTime"), "00:30:00.5Z"),
        (debezium("Interval"), "P0Y0M0DT0H30M0.5S"),
        (decimal(2), digits(180_050)),
        (decimal(2), 1800.5),
        ({"name": "io.debezium.data.VariableScaleDecimal"}, {"scale": 1, "value": digits(18_005)}),
        ({"name": "com.example.Seconds"}, 1800.5),
    ],
)
def test_a_duration_is_read_in_its_declared_unit(schema, value):
    assert connect(UPDATE | {"duration": value}, duration=schema).duration == 1800.5


@pytest.mark.parametrize(
    ("schema", "value", "instant"),
    [
        ({"name": CONNECT + "Timestamp"}, 1_772_431_200_000, "2026-03-02T06:00:00+00:00"),
        (debezium("MicroTimestamp"), 1_772_431_200_000_001, "2026-03-02T06:00:00.000001+00:00"),
        (debezium("NanoTimestamp"), 1_772_431_200_000_001_999, "2026-03-02T06:00:00.000001+00:00"),
        (debezium("ZonedTimestamp"), "2026-03-02T07:00:00+01:00", "2026-03-02T07:00:00+01:00"),
        (debezium("Date"), 20_514, "2026-03-02T00:00:00"),
        (debezium("IsoDate"), "2026-03-02Z", "2026-03-02T00:00:00"),
    ],
)
def test_an_instant_is_read_in_its_declared_unit(schema, value, instant):
    assert connect(EVENT | {"until": value}, until=schema).until.isoformat() == instant


def test_units_are_honoured_in_arrays_and_both_kinds_of_map():
    steps = [{"machines": {"M1": 90_000}, "min_lag": None}, {"machines": [[7, 400 * 3_600_000]]}]
    job = connect(
        {"type": "job.arrived", "id": 12, "job": digits(4711), "operations": steps},
        id=debezium("NanoTimestamp"),
        job=decimal(0),
        operations=array(struct(machines={"type": "map", "values": debezium("Time")}, min_lag=decimal(0))),
    )
    assert (job.id, job.job) == ("12", "4711")
    assert [step.machines for step in job.operations] == [{"M1": 90}, {"7": 400 * 3600}]
    assert "min_lag" not in job.operations[0].model_fields_set


def test_a_calendar_takes_times_of_day_and_days():
    shift = {"date": 20_519, "start": 6 * 3_600_000, "end": 24 * 3_600_000_000}
    update = connect(
        {"type": "calendar.updated", "calendar": "days", "shifts": [shift], "closed": [1_772_409_600_000]},
        shifts=array(struct(date=debezium("Date"), start=debezium("Time"), end=debezium("MicroTime"))),
        closed=array(debezium("Timestamp")),
    )
    [read] = update.shifts
    assert (str(read.date), read.start, read.end) == ("2026-03-07", "06:00:00", "24:00:00")
    assert list(map(str, update.closed)) == ["2026-03-02"]


@pytest.mark.parametrize(
    ("schema", "value", "words"),
    [
        (debezium("Year"), 2026, "Year"),
        (debezium("Date"), 3, "1970-01-04"),
        (debezium("Date"), 10**12, "Date"),
        (debezium("Time"), "soon", "Time"),
        (debezium("Time"), -5000, "PT-5S"),
        (debezium("NanoTimestamp"), 1e300, "NanoTimestamp"),
        (debezium("Interval"), "P0Y1M0DT0H0M0S", "P0Y1M"),
        (decimal(0), digits(-5), "negative"),
        (decimal(0), "1800?", "Decimal"),
        (decimal(-(10**9)), digits(1), "Decimal"),
        ({"name": CONNECT + "Decimal", "parameters": []}, "1800", "Decimal"),
    ],
)
def test_a_type_that_cannot_be_honoured_is_rejected_unless_its_field_is_unknown(schema, value, words):
    with pytest.raises(InputError, match=f"^duration: .*{words}"):
        connect(UPDATE | {"duration": value}, duration=schema)
    assert connect(UPDATE | {"duration": 5, "other": value}, other=schema).duration == 5


@pytest.mark.parametrize(
    "schema",
    ["struct", [1], {"fields": 3}, {"fields": [None, {"field": []}, {"field": "id", "name": 5}]}, array(1)],
)
def test_a_malformed_schema_is_passed_over(schema):
    assert parse_message(text({"schema": schema, "payload": EVENT})) == EVENT


def test_kafkas_cloud_event_headers_are_not_percent_decoded():
    headers = [("ce_specversion", b"1.0"), ("ce_type", b"com.example.machine.down.v2"), ("ce_id", b"50%25")]
    document = parse_message(b"{}", headers=headers)
    assert (document["type"], document["id"]) == ("machine.down", "50%25")


@pytest.mark.parametrize(
    "key",
    [
        b"cell-7",
        b'"cell-7"',
        b'{"schema":{"type":"string"},"payload":"cell-7"}',
        b'{"schema":{},"payload":{"id":"cell-7"}}',
        b'{"shop":"cell-7","order":3}',
        b"\0\0\0\0\xf1cell-7",
        b'\0\0\0\0\x0a"cell-7"',
        b"\0\0\0\0\x01\x0ccell-7",
    ],
)
def test_keys_are_unwrapped(key):
    assert shop_of({}, key) == "cell-7"
    assert shop_of({}, key, as_spelled=True) == key.decode(errors="replace")


@pytest.mark.parametrize("key", ['"open', "{a}", '{"a":1,"b":2}', "7", "null"])
def test_other_keys_stay_as_they_are(key):
    assert shop_of({}, key.encode()) == key
