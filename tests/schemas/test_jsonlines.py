import json

import pytest

from taktd.schemas.errors import InputError
from taktd.schemas.jsonlines import addressed, split_messages
from taktd.schemas.limits import Limits

FIRST, SECOND = '{"shop":"Süd"}', '{"shop":7}'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_lines_keep_their_numbers_however_the_file_was_saved(encoding, ending):
    data = ending.join([FIRST, " ", SECOND, ""]).encode(encoding)
    assert split_messages(data) == [(1, FIRST.encode()), (3, SECOND.encode())]


def test_an_array_is_its_items_and_an_object_over_lines_is_one():
    assert split_messages(f"[\n{FIRST},\n{SECOND}]".encode()) == [(1, FIRST.encode()), (2, SECOND.encode())]
    assert split_messages(b'\n{\n "shop": 7\n}') == [(2, SECOND.encode())]


def test_a_line_that_is_not_text_goes_along_alone():
    broken = FIRST.encode("cp1252")
    assert addressed(broken + b"\n" + SECOND.encode(), Limits()) == [
        ("default", broken),
        ("7", SECOND.encode()),
    ]


def test_one_event_too_large_refuses_them_all():
    with pytest.raises(InputError, match=r"event 2 .*limits\.event_bytes"):
        addressed(f"{SECOND}\n{FIRST}".encode(), Limits(event_bytes=len(SECOND)))


@pytest.mark.parametrize("schema", [7, 10, 13, 0x0A0A])
def test_a_registrys_id_is_no_line_break(schema):
    message = b"\0" + schema.to_bytes(4) + b'{"shop":"a"}'
    assert addressed(message, Limits()) == [("a", message)]


def test_an_empty_batch_has_no_events():
    assert addressed(b" [ ]\n", Limits()) == []


def test_a_large_array_reads_like_a_small_one():
    items = [{"job": f"\u00fc{number}", "note": "]," * 500} for number in range(1200)]
    text = json.dumps(items, indent=1, ensure_ascii=False).encode()
    assert [(number, json.loads(one)) for number, one in split_messages(text)] == list(enumerate(items, 1))
    assert len(split_messages(text[:-1])) == text.count(b"\n")
