"""From a mapping's outputs to events."""

import pytest

UP = {"type": "machine.up", "shop": "cell-7", "machine": "M1"}


@pytest.fixture(scope="module")
def each(mapper):
    """Gives the items of a record's array as outputs."""
    return mapper(".[]", seconds=60)


def test_a_record_becomes_no_one_or_several_events_with_its_time(each):
    none, one, several = each.all([], [UP], [UP | {"time": None}, [UP | {"time": 7}, UP | {"id": "own"}]])
    assert none == []
    assert one == [UP | {"id": one[0]["id"], "time": "2026-03-02T06:00:00Z"}]
    assert [event["time"] for event in several] == [None, 7, "2026-03-02T06:00:00Z"]
    assert [event["id"][:17] for event in several] == ["erp.orders:3:42:0", "erp.orders:3:42:1", "own"]


def test_an_id_repeats_only_for_the_same_bridge_and_topic(each, mapper):
    first, again, new_topic, other_bridge = (
        converted[0]["id"]
        for converted in (
            each.one([UP]),
            each.one([UP]),
            each.one([UP], topic_id="second"),
            mapper(".[]", name="other").one([UP]),
        )
    )
    assert first == again
    assert len({first, new_topic, other_bridge}) == 3


def test_a_large_integer_keeps_its_digits(each):
    assert each.one([UP | {"machine": 2**63 - 1}])[0]["machine"] == 2**63 - 1


@pytest.mark.parametrize(
    ("outputs", "shop", "code", "message"),
    [
        ([UP, UP | {"machine": None}], "cell-7", "invalid", "event 2 of 2: machine is required"),
        ([{"type": "machine.upp"}], "default", "unknown_type", "did you mean 'machine.up'"),
        ([None], "default", "mapping", "the mapping gives null; to pass a record over, give empty"),
        (["M1"], "default", "malformed", "an event must be a JSON object"),
        ([UP | {"note": "x" * 2**20}], "default", "limit", "limits.event_bytes"),
        ([UP | {"note": "x" * 2000}], "cell-7", "limit", "its topic takes 1,000 (max.message.bytes)"),
        (None, "default", "mapping", "Cannot iterate over null"),
    ],
)
def test_one_invalid_event_rejects_its_whole_record(each, outputs, shop, code, message):
    rejection = each.one(outputs, room=1000)
    assert (rejection.shop, rejection.code) == (shop, code)
    assert message in rejection.message


def test_records_with_many_events_are_all_converted_in_order(each):
    counts = [5000, 2, 3]
    converted = each.all(*([UP | {"machine": count}] * count for count in counts))
    assert [len(events) for events in converted] == [events[-1]["machine"] for events in converted] == counts
