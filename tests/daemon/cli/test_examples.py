"""The examples of the README and of the guide to workbooks."""

import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from support.daemons import TAKTD, until

EXAMPLES = Path(__file__).parents[3] / "docs/examples"


def test_the_events_are_applied_and_the_consumer_follows_them(taktd, daemon):
    assert taktd(f"send --wait --url {daemon.url}", str(EXAMPLES / "events.jsonl")) == (
        0,
        "Sent 5 events: 5 applied\n",
        "",
    )
    first = until(lambda: daemon.segments("cell-7"))[0]["commit"][0]
    command = [sys.executable, EXAMPLES / "follow_segments.py", daemon.url, "cell-7"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as consumer:
        line = consumer.stdout.readline()
        consumer.kill()
    assert line == f"{first['job']}/{first['operation']} on {first['machine']} at {first['start']}\n"


def test_the_workbook_gives_a_date_for_each_order(taktd, daemon, shop):
    line = f"sync --shop {shop} --timezone Europe/Berlin --url {daemon.url}"
    assert taktd(line, str(EXAMPLES / "plant.xlsx")).status == 0
    jobs = daemon.get(f"/shops/{shop}/jobs")
    assert len(jobs) > 5
    assert all("end" in job for job in jobs)
    assert "nothing was sent" in taktd(line, str(EXAMPLES / "plant")).out


def test_the_version_is_told_by_the_command_and_by_a_metric(taktd, daemon):
    assert taktd("--version") == (0, f"taktd {version('taktd')}\n", "")
    assert daemon.scrape().total("taktd_build_info", version=version("taktd")) == 1


def test_the_shell_completes_commands():
    variables = {"_TAKTD_COMPLETE": "complete_bash", "COMP_WORDS": "taktd sy", "COMP_CWORD": "1"}
    program = [*TAKTD[:-1], f"import sys; sys.argv[0] = 'taktd'; {TAKTD[-1]}"]
    assert subprocess.run(program, env=variables, capture_output=True, text=True).stdout == "sync\n"
