import json
from pathlib import Path

import pytest

QUICK = "--set solve.budget=0.01"
pytestmark = pytest.mark.usefixtures("kernels")


def test_a_simulated_shift_is_replayed_and_passes_the_check(taktd):
    assert taktd("simulate --hours 1 --machines 4 --backlog 4 --breakdowns 1 -o shift.jsonl").status == 0
    replayed = taktd(f"replay shift.jsonl -o segments.jsonl {QUICK}")
    assert (replayed.status, "weighted tardiness" in replayed.out) == (0, True)
    assert taktd("check shift.jsonl segments.jsonl").status == 0

    lines = Path("segments.jsonl").read_text().splitlines()
    Path("segments.jsonl").write_text("\n".join(lines[1:]))
    checked = taktd("check shift.jsonl segments.jsonl")
    assert (checked.status, "its seq should be 1" in checked.out) == (1, True)


def test_a_seed_gives_the_same_shift(taktd):
    first, again, other = (taktd(f"simulate --hours 0.2 --backlog 2 --seed {seed}").out for seed in (1, 1, 2))
    assert first == again != other


def test_replay_names_the_rejected_lines_and_plans_the_rest(taktd, events):
    first, second = events.read_text().splitlines()
    events.write_text(f'{first}\n\nnonsense\n{{"type":"job.arived"}}\n{second}\n')
    status, out, err = taktd(f"replay {events} {QUICK}")
    assert status == 1
    assert "line 3: the message is not JSON" in err
    assert "line 4: type: 'job.arived' is not an event type (did you mean 'job.arrived'?)" in err
    assert {entry["job"] for line in out.splitlines() for entry in json.loads(line)["commit"]} == {"A", "B"}


def test_a_solved_instance_passes_the_check(taktd):
    Path("two.txt").write_text("2 2\n0 3 1 2\n1 4 0 1\n")
    assert taktd("solve two.txt --format jsp -o plan.json --time-limit 0.2 --gantt plan.svg").status == 0
    assert json.loads(Path("plan.json").read_text())["objective"] == 6
    assert taktd("check two.txt plan.json --format jsp").status == 0


def test_solve_takes_durations_as_stated(taktd):
    Path("orders.csv").write_text("job,operation,machine,duration,due\nJ,cut,saw,600,590\n")
    assert taktd("solve orders.csv --objective weighted_tardiness -o plan.json --time-limit 0.2").status == 0
    assert json.loads(Path("plan.json").read_text())["objective"] == 10


@pytest.mark.parametrize(("buffers", "makespan"), [("blocking", 10), ("blocking-swap", 6)])
def test_a_blocking_instance_is_solved_and_checked(taktd, buffers, makespan):
    Path("two.txt").write_text("2 2\n0 3 1 2\n1 4 0 1\n")
    assert taktd(f"solve two.txt --format jsp --buffers {buffers} -o plan.json --time-limit 5").status == 0
    assert json.loads(Path("plan.json").read_text())["objective"] == makespan
    assert taktd("check two.txt plan.json --format jsp --buffers blocking").status == (makespan < 10)


@pytest.mark.parametrize("source", ["--hours 1 --machines 4 --backlog 4", "two.txt --format jsp"])
def test_a_blocking_floor_is_simulated(taktd, source):
    Path("two.txt").write_text("2 2\n0 3 1 2\n1 4 0 1\n")
    assert taktd(f"simulate {source} --buffers blocking -o shift.jsonl --segments done.jsonl").status == 0
    assert '"leave"' in Path("done.jsonl").read_text()
    assert taktd("check shift.jsonl done.jsonl").status == 0


def test_a_trained_model_is_used_from_the_models_folder(taktd):
    pytest.importorskip("torch", reason="training needs the extra `learn`")
    Path("models").mkdir()
    assert taktd("train --shops 2 --epochs 1 -o models/own.onnx").status == 0
    assert json.loads(Path("models/own.json").read_text())["windows"]["training"] > 0
    taktd("simulate --hours 0.3 --backlog 4 -o shift.jsonl")
    replay = f"replay shift.jsonl -o segments.jsonl {QUICK} --set fix.model=own"
    assert taktd(replay).status == 2
    assert taktd(f"{replay} --models models").status == 0
    assert taktd("check shift.jsonl segments.jsonl").status == 0
