from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("replay absent.jsonl", "cannot read absent.jsonl"),
        ("replay .", "cannot read ."),
        ("replay events.jsonl -o events.jsonl", "it is the input file"),
        ("replay events.jsonl -o absent/segments.jsonl", "its folder does not exist"),
        ("replay events.jsonl --set solve.budget", "KEY=VALUE"),
        ("replay events.jsonl --set solve.budgte=1", "did you mean 'solve.budget'"),
        ("replay events.jsonl --set solve.engine=magic", "solve.engine"),
        ("replay events.jsonl --policy prose.txt", "not valid TOML"),
        ("solve prose.txt", "prose.txt"),
        ("solve events.jsonl --objective speed", "objective"),
        ("solve events.jsonl --format magic", "magic"),
        ("solve events.jsonl --buffers none", "--buffers: 'none' is not one of"),
        ("solve events.jsonl --time-limit nan", "time-limit"),
        ("check events.jsonl prose.txt", "prose.txt, line 1"),
        ("simulate --start yesterday", "--start"),
        ("train -o model.pt", ".onnx"),
        ("send prose.txt", "not JSON"),
        ("send events.jsonl --url localhost", "http://"),
        ("send events.jsonl --broker localhost", "HOST:PORT"),
        ("tail --broker 127.0.0.1:1 --app a/b", "app"),
        ("run --clock sundial", "clock"),
        ("run --workers 0", "workers"),
        ("run --config prose.txt", "not valid TOML"),
        ("demo --speed 0", "speed"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(line, words, taktd, events):
    Path("prose.txt").write_text("Dear planner\n")
    status, out, err = taktd(line)
    assert (status, out) == (2, "")
    assert words in err
