import base64
import json

import pytest

from taktd.schemas.decoding import parse_message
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
        (text(DATA), [("ce_specversion", b"1.0"), ("ce_type", b"machine.down"), ("ce_id", b"e%201")]),
        (text({"schema": {"type": "struct"}, "payload": EVENT | {"until": None}}), []),
        (text({"schema": {"type": "string"}, "payload": json.dumps(EVENT)}), []),
        (text(EVENT), [("content-type", None), ("ce_id", None)]),
    ],
)
def test_the_event_comes_out_of_its_envelope(value, headers):
    assert parse_message(value, headers=headers) == EVENT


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
