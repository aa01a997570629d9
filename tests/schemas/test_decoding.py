import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taktd.daemon.planning.decoded_event import decode_record
from taktd.schemas.decoding import decode_event, shop_of, unread_fields
from taktd.schemas.errors import InputError
from taktd.schemas.events import EVENT_TYPES
from taktd.schemas.limits import Limits
from taktd.streams.log import Record

NAMES = {field.alias or name for model in EVENT_TYPES.values() for name, field in model.model_fields.items()}
KEYS = st.sampled_from(sorted(NAMES | {"specversion", "data", "data_base64", "payload"}))
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=4,
)
DOCUMENTS = st.builds(
    lambda kind, fields: json.dumps({"type": kind, **fields}).encode(),
    st.sampled_from(sorted(EVENT_TYPES)),
    st.dictionaries(KEYS, VALUES, max_size=4),
)


@pytest.mark.parametrize(
    ("value", "code", "words"),
    [
        (None, "malformed", "tombstone"),
        (b"", "malformed", "empty"),
        (b"[1]", "malformed", "must be a JSON object"),
        ('{"shop":"Süd"}'.encode("cp1252"), "malformed", "must be in UTF-8"),
        (b"{}", "invalid", "type is required"),
        (b'{"type":"machine.dwon"}', "unknown_type", "did you mean 'machine.down'"),
        (b'{"type":"machine.down"}', "invalid", "machine is required"),
        (b'{"a":%s}' % (b"[" * 32 + b"]" * 32), "limit", "limits.nesting"),
    ],
)
def test_a_refusal_has_a_code_and_names_the_cause(value, code, words):
    with pytest.raises(InputError, match=words) as error:
        decode_event(value)
    assert error.value.code == code


@pytest.mark.parametrize(
    ("document", "key", "shop"),
    [
        ({"shop": "own"}, b"key", "own"),
        ({"shop": 7.0}, None, "7"),
        ({"shop": True}, b"key", "key"),
        ({"shop": "x" * 201}, None, "default"),
        ({}, b"", "default"),
    ],
)
def test_a_message_is_for_its_shop_else_its_key_else_the_default(document, key, shop):
    assert shop_of(document, key) == shop


def test_an_unknown_field_is_reported_with_the_nearest():
    event = decode_event(b'{"type":"job.arrived","job":1,"operations":[{"machines":{"M":1},"famly":"red"}]}')
    assert [message for _, message in unread_fields(event)] == [
        "the unknown field 'operations.famly' is ignored (did you mean 'family'?)"
    ]


@pytest.mark.parametrize(
    ("field", "words"),
    [
        ("max_lag", "maximum waits"),
        ("maxWaitTime", "maximum waits"),
        ("no-wait", "maximum waits"),
        ("batch", "batch ovens"),
        ("batch_size", "batch ovens"),
        ("buffer_size", "buffers of a given size"),
        ("output_buffer", "buffers of a given size"),
        ("batch_number", "unknown field"),
        ("transfer_batch_size", "did you mean 'transfer_batch'"),
    ],
)
def test_a_field_that_asks_for_what_is_not_planned_is_told_so(field, words):
    event = {"type": "job.arrived", "job": 1, "operations": [{"machines": {"M": 1}, field: 5}]}
    ((code, message),) = unread_fields(decode_event(json.dumps(event).encode()))
    assert words in message
    assert (code == "unsupported_field") == ("taktd does not plan for" in message)


def test_unknown_fields_of_resources_and_deliveries_are_reported():
    shop = b'{"type":"shop.configured","resources":[{"id":"a","capacty":2}]}'
    material = b'{"type":"material.updated","material":"m","deliveries":[{"time":0,"quantity":1,"po":7}]}'
    told = [message for event in (shop, material) for _, message in unread_fields(decode_event(event))]
    assert "'resources.capacty'" in told[0]
    assert "'deliveries.po'" in told[1]


@settings(max_examples=300, deadline=None)
@given(st.binary(max_size=12) | DOCUMENTS, st.none() | st.binary(max_size=4))
def test_no_message_makes_decoding_fail(value, key):
    assert decode_record(Record(key, value, 0, 0, 0, 0), Limits()).shop
