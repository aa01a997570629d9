import hashlib
import json
from pathlib import Path

import pytest

pytest.importorskip("torch", reason="training needs the extra `learn`")

from taktd.policies.fix import inputs
from taktd.policies.learning.workspace import Workspace

TRAIN = "train --events shift.jsonl --shops 3 --epochs 2"


def _interrupted_at(name, monkeypatch):
    """Ctrl-C comes once the work file of that name is written. Returns the names as they are written."""
    save, saved = Workspace.save, []

    def saving(work, given, arrays):
        save(work, given, arrays)
        saved.append(given)
        if given == name and saved.count(name) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(Workspace, "save", saving)
    return saved


def test_training_on_recorded_events_goes_on_after_an_interruption(taktd, monkeypatch):
    taktd("simulate --hours 0.3 --backlog 4 --machines 3 -o shift.jsonl")
    with Path("shift.jsonl").open("a") as file:
        file.write("not an event\n")
    unbroken = taktd(f"{TRAIN} -o unbroken.onnx")
    assert unbroken.status == 0
    assert "(malformed)" in unbroken.err
    assert all(word in unbroken.out for word in ("worth_deploying", "false positive rate", "shipped"))

    saved = _interrupted_at("examples-1", monkeypatch)
    assert taktd(TRAIN).status == 130
    refused = taktd(f"{TRAIN} --seed 1")
    assert (refused.status, "--seed 0, not 1" in refused.err) == (2, True)
    assert taktd(TRAIN).status == 0
    assert [name for name in saved if "examples" in name] == ["examples-0", "examples-1", "examples-2"]

    card = json.loads(Path("fixer.json").read_text())
    assert card == json.loads(Path("unbroken.json").read_text())
    assert card["sha256"] == hashlib.sha256(Path("fixer.onnx").read_bytes()).hexdigest()
    assert card["command"] == "taktd train fixer --events shift.jsonl --shops 3 --epochs 2 --seed 0"
    assert not Path("fixer.work").exists()


@pytest.mark.parametrize("network", ["fixer", "selector"])
def test_events_with_nothing_to_learn_are_refused_and_leave_nothing(taktd, events, network):
    ending = taktd(f"train {network} --events {events} --set solve.budget=0")
    assert (ending.status, f"too little for a {network}" in ending.err) == (2, True)
    assert list(Path().iterdir()) == [events]


def test_the_card_may_not_overwrite_the_events(taktd, events):
    events.rename("own.json")
    ending = taktd("train --events own.json -o own.onnx")
    assert (ending.status, "it is the input file" in ending.err) == (2, True)


def test_a_run_that_was_begun_in_format_2_is_finished_in_it(taktd, monkeypatch):
    taktd("simulate --hours 0.3 --backlog 4 --machines 3 -o shift.jsonl")
    _interrupted_at("examples-1", monkeypatch)
    with monkeypatch.context() as as_released:
        as_released.setattr(inputs, "FORMAT", 2)
        assert taktd(TRAIN).status == 130
    assert taktd(TRAIN).status == 0
    assert json.loads(Path("fixer.json").read_text())["v"] == 2
