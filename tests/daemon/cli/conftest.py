import json
import os
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from taktd.daemon.cli import main


class Ending(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def _apart(monkeypatch, tmp_path):
    """Each test has a folder of its own, and no settings from outside."""
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("TAKTD_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def taktd(monkeypatch, capfd):
    """Runs a line, and `more` words that are not split, in this process. A traceback fails the test."""

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["taktd", *line.split(), *more])
        with pytest.raises(SystemExit) as ending:
            main()
        return Ending(ending.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def events(_apart):
    """The file events.jsonl, with two jobs."""
    route = [{"machines": {"M1": 300, "M2": 360}}, {"machines": {"M2": 600}}]
    jobs = ({"type": "job.arrived", "time": 1772431200, "job": name, "operations": route} for name in "AB")
    Path("events.jsonl").write_text("".join(json.dumps(job) + "\n" for job in jobs))
    return Path("events.jsonl")
