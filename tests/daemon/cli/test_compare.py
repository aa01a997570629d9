import csv
import importlib
import json
import re
import subprocess
import sys
from pathlib import Path
from unittest.mock import create_autospec
from xml.etree import ElementTree

import pytest

from support.shops import at, operations
from taktd.policies import stages

QUICK = "--set solve.budget=0.02 --set retain.freeze=0 --set solve.headroom=0"


def arrival(name, time, *steps, **fields):
    return {"type": "job.arrived", "time": at(time), "job": name, "operations": operations(*steps), **fields}


@pytest.fixture
def shift():
    """Long before short leaves none late. Short before long saves 990 s of flow time, and makes long late."""
    events = [
        {"type": "shop.configured", "time": at(0), "machines": ["A", "B"]},
        {"type": "policy.changed", "policy": {"objective": {"weighted_tardiness": 1000}}},
        arrival("long", 0, {"A": 1000}, due=at(1000), weight=2),
        arrival("short", 0, {"A": 10}, due=at(1010)),
    ]
    Path("shift.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
    return Path("shift.jsonl")


def test_policies_are_scored_in_a_table_a_sheet_and_a_plot(taktd, shift):
    name = "=flow <&>.toml"
    Path(name).write_text("[objective]\nweighted_tardiness = 0\nflow_time = 1\n")
    ended = taktd(f"compare {shift} {QUICK} --runs 2 -o table.csv", name)
    assert (ended.status, "policy events (1) are left out" in ended.err) == (0, True)
    assert re.search(r"weighted tardiness \(s\) +0 +20\n +mean flow time \(s\) +1,005 +510\n", ended.out)
    rows = csv.DictReader(Path("table.csv").read_text().splitlines())
    assert [(row["policy"], row["late_jobs"]) for row in rows] == [("default", "0")] * 2 + [
        (f"'{name}", "1")
    ] * 2
    assert {f"2: {name}", "1,005", "510"} <= set(ElementTree.parse("comparison.svg").getroot().itertext())


def test_a_bad_line_is_told_once_and_the_rest_is_compared(taktd, shift):
    shift.write_text(shift.read_text() + "nonsense\n")
    ended = taktd(f"compare {shift} fast solve.engine=dispatch,solve.seed=1 {QUICK}")
    assert (ended.status, ended.err.count("line 5: ")) == (1, 1)
    assert ended.out.splitlines()[0].split() == ["fast", "solve.engine=dispatch,solve.seed=1"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "name a policy"),
        ("absent.toml", "cannot read absent.toml"),
        ("fast solve.engine=magic", "policy solve.engine=magic: solve.engine"),
        ("fast --plot plot.png", "the plot is a .svg file"),
        ("fast -o absent/table.csv", "its folder does not exist"),
        ("fast --shop other", "no valid job.arrived event for that shop"),
    ],
)
def test_a_mistake_is_refused_before_any_replay(taktd, shift, line, words):
    ended = taktd(f"compare {shift} {line}")
    assert (ended.status, ended.out, words in ended.err) == (2, "", True), ended.err


@pytest.fixture
def page():
    """The blocks of code in the page on plug-ins, by language."""
    text = (Path(__file__).parents[3] / "docs/development/extending.md").read_text()
    return dict(re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL))


@pytest.fixture(params=["documented", "released"])
def house_rules(page, tmp_path, monkeypatch, request):
    """The page's package, or that page's as it was released, installed by pip into a folder of its own."""
    released = Path(__file__).parents[2] / "released/plug_in/house_rules.py"
    (source := tmp_path / "source").mkdir()
    (source / "house_rules.py").write_text(
        page["python"] if request.param == "documented" else released.read_text()
    )
    (source / "pyproject.toml").write_text(page["toml"])
    offline = "--quiet --no-index --no-deps --no-build-isolation --no-cache-dir --disable-pip-version-check"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline.split(), "-t", "site", source], check=True
    )
    monkeypatch.syspath_prepend(tmp_path / "site")
    stages._plugins.cache_clear()
    yield importlib.import_module("house_rules")
    stages._plugins.cache_clear()
    del sys.modules["house_rules"]


def test_the_documented_plug_in_installs_and_each_of_its_stages_runs(taktd, page, house_rules, monkeypatch):
    spies = []
    for stage, method in (("Heaviest", "select"), ("Soonest", "fix"), ("DueDate", "solve")):
        owner = getattr(house_rules, stage)
        spies.append(create_autospec(getattr(owner, method), side_effect=getattr(owner, method)))
        monkeypatch.setattr(owner, method, spies[-1])
    for line in re.findall(r"^taktd (.*)", page["sh"], re.MULTILINE):
        ended = taktd(f"{line} --set solve.budget=0.005")
        assert ended.status == 0, ended.err
    assert all(spy.called for spy in spies)
    assert re.search(r"^  jobs +(\d+) +\1$", ended.out, re.MULTILINE)
