import json
import subprocess
import sys
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from support.daemons import TAKTD, environment
from taktd.schemas.decoding import to_event
from taktd.schemas.documents import documents
from taktd.schemas.errors import InputError
from taktd.schemas.events import EVENT_TYPES
from taktd.schemas.policy import Policy
from taktd.schemas.segments import Rejection, ShopWarning

API = Path(__file__).parents[2] / "docs/api"
STEP = {"job": 7, "operation": 10}
SPELLINGS = [
    {"type": "shop.configured", "machines": ["M1", 2, {"id": 3, "groups": [4]}], "resolution": "PT1M"},
    {"type": "shop.configured", "setups": [{"from": "black", "duration": "900"}], "colour": "unknown"},
    {"type": "job.arrived", "id": 1, "job": 7, "operations": [{"machines": {"M1": "PT6M", "2": 1.5}}]},
    {"type": "job.arrived", "job": "J", "operations": [{"machines": None, "group": 4, "duration": 5}]},
    {"type": "job.updated", "job": 7, "due": None, "release": 1772431200},
    {"type": "job.cancelled", "shop": 12, "job": 7},
    {"type": "machine.down", "machine": 2, "from": "2026-03-02T06:00:00", "until": 1772431200000},
    {"type": "machine.up", "machine": "M1"},
    {"type": "duration.updated", **STEP, "duration": None, "remaining": "PT1H", "stddev": 60},
    {"type": "operation.started", **STEP, "machine": 2},
    {"type": "operation.completed", **STEP},
    {"type": "operation.pinned", **STEP, "machine": 2, "start": "2026-03-02T06:00:00+01:00"},
    {"type": "operation.unpinned", **STEP},
    {"type": "policy.changed", "policy": {"solve": {"budget": None}}},
    {"type": "policy.rolled_back", "version": 2, "author": "ana", "reason": "too slow", "if_version": 3},
    {"type": "policy.shadowed", "policy": None},
    {"type": "clock.ticked", "v": 1},
    {"type": "shop.removed", "v": None, "shop": None},
    {"type": "shop.configured", "tracking": None, "machines": [{"id": "M1", "groups": None}], "setups": None},
    {
        "type": "job.replaced",
        "job": 7,
        "weight": None,
        "quantity": 40,
        "labels": {"part": "bracket"},
        "operations": [{"machines": {"M1": 45}, "per_piece": True, "setup": None, "pausable": None}],
    },
    {"type": "job.paused", "job": 7},
    {"type": "job.resumed", "job": 7},
    {"type": "operation.paused", **STEP},
    {"type": "operation.resumed", **STEP, "machine": 2},
    {"type": "operation.progressed", **STEP, "done": 2},
    {"type": "downtime.cancelled", "machine": 2, "downtime": "service"},
    {"type": "machine.added", "machine": 2, "groups": ["mills"]},
    {"type": "machine.removed", "machine": 2},
    {
        "type": "calendar.updated",
        "calendar": "days",
        "shifts": [{"date": "2026-03-07", "days": None, "start": "06:00", "end": "12:00"}],
        "remove": None,
    },
    {"type": "shop.configured", "resources": ["op-1", {"id": "clamp", "capacity": 4, "groups": None}]},
    {"type": "machine.added", "machine": "galvaniser", "capacity": "unlimited"},
    {"type": "resource.updated", "resource": 7, "capacity": 0, "from": None, "until": "2026-03-03T06:00"},
    {"type": "material.updated", "material": 7, "deliveries": [{"time": 1772431200, "quantity": 2.5}]},
    {
        "type": "job.arrived",
        "job": "bike",
        "after": ["frame", 7],
        "operations": [
            {"machines": {"M1": 1}, "needs": "welder", "setup_needs": ["setter"], "consumes": {"tube": 1.5}}
        ],
    },
]
MISTAKES = [
    {},
    {"machine": "M1", "job": "J"},
    {"type": "job.arived", "job": "J"},
    {"type": None},
    {"type": "machine.up", "machine": None},
    {"type": "machine.up", "machine": ""},
    {"type": "machine.up", "machine": True},
    {"type": "clock.ticked", "v": 2},
    {"type": "material.updated", "material": "tube"},
    {"type": "resource.updated", "resource": "op-1", "capacity": -1},
    {"type": "duration.updated", **STEP},
    {"type": "duration.updated", **STEP, "duration": 1, "remaining": 1},
    {"type": "duration.updated", **STEP, "duration": -1},
    {"type": "job.arrived", "job": "J", "operations": []},
    {"type": "job.arrived", "job": "J", "operations": [{"group": "mills"}]},
    {"type": "job.arrived", "job": "J", "operations": [{"machines": {}}]},
    {"type": "job.arrived", "job": "J", "operations": [{"machines": {"M1": 1}, "duration": 1}]},
]


def validator(name):
    schema = documents()[f"{name}.schema.json"]
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def test_the_files_are_current(tmp_path):
    subprocess.run([sys.executable, "-P", "-m", "taktd.schemas.documents", tmp_path], check=True)
    fresh, stored = (
        {file.name: json.loads(file.read_text()) for file in folder.glob("*.json")}
        for folder in (tmp_path, API)
    )
    assert stored == fresh, "run: python -m taktd.schemas.documents docs/api"


def test_every_type_and_spelling_that_the_daemon_reads_is_valid():
    assert {event["type"] for event in SPELLINGS} == set(EVENT_TYPES)
    events = validator("event")
    for event in SPELLINGS:
        events.validate(event)
        events.validate(json.loads(to_event(event).encode()))


@pytest.mark.parametrize("event", MISTAKES, ids=json.dumps)
def test_the_schema_and_the_daemon_refuse_the_same_mistakes(event):
    with pytest.raises(InputError):
        to_event(event)
    assert not validator("event").is_valid(event)


@pytest.mark.usefixtures("kernels")
def test_a_simulated_shift_is_valid(tmp_path):
    flags = "--hours 1 --breakdowns 1 --setups --shifts -o event.jsonl --segments segment.jsonl"
    subprocess.run([*TAKTD, "simulate", *flags.split()], cwd=tmp_path, env=environment(), check=True)
    for name in ("event", "segment"):
        lines, messages = (tmp_path / f"{name}.jsonl").read_text().splitlines(), validator(name)
        assert len(lines) > 10
        for line in lines:
            messages.validate(json.loads(line))


def test_a_rejection_without_an_id_is_valid():
    rejection = Rejection(shop="s", partition=0, offset=3, code="malformed", message="not JSON", event="{")
    validator("rejection").validate(json.loads(rejection.encode()))


def test_a_warning_that_no_event_caused_is_valid():
    warning = ShopWarning(shop="s", code="unplannable", message="no machine can do it", repeat=True)
    validator("warning").validate(json.loads(warning.encode()))
    assert "repeat" not in documents()["warning.schema.json"]["properties"]


def test_a_policy_may_be_partial_but_has_no_unknown_key():
    policies = validator("policy")
    policies.validate(Policy().model_dump(mode="json"))
    policies.validate({"retain": {"freeze": "PT5M"}})
    assert not policies.is_valid({"retain": {"freze": 300}})


def test_every_asyncapi_payload_leads_to_its_schema():
    files = documents()
    for channel in files["asyncapi.json"]["channels"].values():
        for name, message in channel["messages"].items():
            file, _, definition = message["payload"]["$ref"].removeprefix("./").partition("#/definitions/")
            schema = files[file]
            if definition:
                assert schema["definitions"][definition]["properties"]["type"]["const"] == name
