"""What a mapping may use, and what becomes of a record that it cannot finish."""

import os
import signal
from pathlib import Path

import pytest

from taktd.daemon.bridge.mapping import Mapping
from taktd.schemas.errors import InputError

UNRULY = """
if . == "loop" then last(repeat(1))
elif . == "grow" then "x" * 1000000 | until(false; . + .)
elif . == "flood" then range(1e9) | {type: "clock.ticked"}
elif . == "fail" then error("no such plant")
else {type: "clock.ticked"} end
"""


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("$ENV.PATH", "$ENV"),
        ('{job: "\\($ENV.PATH)"}', "$ENV"),
        ("{$ENV}", "$ENV"),
        ("def later: env.PATH; later", "env"),
        ("input", "input"),
        ("[inputs]", "inputs"),
        ("input_filename", "input_filename"),
        ('import "plant" as $plant; .', "import"),
        ('include "plant"; .', "include"),
        ('"plant" | modulemeta', "modulemeta"),
        ('now | strflocaltime("%H")', "strflocaltime"),
        ("halt_error(1)", "halt_error"),
    ],
)
def test_a_mapping_that_asks_for_more_than_its_record_is_refused(text, name):
    with pytest.raises(InputError) as refusal:
        Mapping(text)
    assert str(refusal.value) == f"a mapping sees only its record, and may not use {name}"


def test_those_words_are_free_as_fields_texts_and_comments():
    mapping = Mapping('{env: .input, include: "$ENV"} # import env')
    assert list(mapping.outputs('[{"input": 1}]')) == ['{"env":1,"include":"$ENV"}']


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# only a comment\n", "the mapping is empty"),
        ("{a: 1,\n b 2}", "line 2: syntax error"),
        ("1) | (2", "line 1: syntax error"),
        ("\n\n$keu", r"line 3: \$keu is not defined"),
        ("{type: “job.cancelled”}", "line 1: .* jq does not take '“'"),
        (".\0", "is not text"),
    ],
)
def test_a_mistake_is_told_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        Mapping(text)


@pytest.fixture(scope="module")
def unruly(mapper):
    return mapper(UNRULY, seconds=60, mebibytes=64)


@pytest.mark.parametrize(
    ("value", "code", "message"),
    [
        ("grow", "limit", "the mapping needs more than 64 MiB (--memory-limit)"),
        ("flood", "limit", "the mapping gives more than 10,000 events or 16 MiB for one record"),
        ("fail", "mapping", "the mapping failed: no such plant"),
    ],
)
def test_only_the_record_that_goes_wrong_is_rejected(unruly, value, code, message):
    before, rejection, after = unruly.all(1, value, 2)
    assert (rejection.code, rejection.message, rejection.event) == (code, message, f'"{value}"')
    assert (rejection.topic, rejection.partition, rejection.offset) == ("erp.orders", 3, 41)
    assert [len(before), len(after)] == [1, 1]


def test_a_mapping_without_end_is_stopped(mapper):
    before, rejection, after = mapper(UNRULY, seconds=0.2).all(1, "loop", 2)
    assert (rejection.code, rejection.message) == (
        "limit",
        "the mapping takes more than 0.2 s (--time-limit)",
    )
    assert [len(before), len(after)] == [1, 1]


def test_the_process_is_given_no_secret_can_open_no_file_and_is_replaced_when_killed(unruly, monkeypatch):
    monkeypatch.setenv("TAKTD_KAFKA__PASSWORD", "correct-horse")
    unruly.one(1)
    os.kill(unruly.converter._sandbox._process.pid, signal.SIGKILL)
    assert unruly.one(1)[0]["type"] == "clock.ticked"

    process = Path(f"/proc/{unruly.converter._sandbox._process.pid}")
    assert b"correct-horse" not in (process / "environ").read_bytes()
    assert "Max open files 0 0" in " ".join((process / "limits").read_text().split())
