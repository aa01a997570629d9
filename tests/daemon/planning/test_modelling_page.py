"""The worked example of docs/guide/modelling.md does what the page says."""

import json
import re
import shlex
import subprocess
import sys
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

PAGE = (Path(__file__).parents[3] / "docs/guide/modelling.md").read_text()
TAKTD = [sys.executable, "-c", "from taktd.daemon.cli import main; main()"]


def _blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def _local(instant):
    return instant and f"{datetime.fromisoformat(instant).astimezone(ZoneInfo('Europe/Berlin')):%H:%M}"


def _row(entry):
    times = (_local(entry.get(name, "")) for name in ("setup_start", "start", "end"))
    return [entry["job"], entry["operation"], entry["machine"].partition("-")[0], *times]


def test_the_joinery_is_planned_as_the_page_shows(tmp_path):
    events = "".join(json.dumps(json.loads(block)) + "\n" for block in _blocks("json"))
    (tmp_path / "joinery.jsonl").write_text(events)

    for command in _blocks("sh")[0].splitlines():
        done = subprocess.run(
            [*TAKTD, *shlex.split(command)[1:]], cwd=tmp_path, capture_output=True, text=True
        )
        assert (done.returncode, "warning" in done.stderr) == (0, False), done.stderr

    segments = map(json.loads, (tmp_path / "segments.jsonl").read_text().splitlines())
    commits = [entry for segment in segments for entry in segment["commit"]]
    final = {(entry["job"], entry["operation"]): _row(entry) for entry in commits}
    shown = re.findall(r"^\| ((?:table|shelf) .*)", PAGE, re.MULTILINE)
    assert sorted(final.values()) == sorted([cell.strip() for cell in row.split("|")[:6]] for row in shown)
    joins = [(_local(entry["end"]), entry.get("reason")) for entry in commits if entry["operation"] == "join"]
    assert joins == [("07:45", None), ("08:30", "machine_down")]
