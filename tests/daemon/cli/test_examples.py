"""The examples of the README and of the guide to workbooks."""

import csv
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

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


@pytest.mark.parametrize("example", ["orders.csv", "plant.xlsx", "plant"])
def test_a_spreadsheet_is_planned_in_its_zone_and_passes_the_check(taktd, example):
    source = str(EXAMPLES / example)
    solved = taktd("solve --timezone Europe/Berlin --time-limit 0.3 -o plan.json", source)
    assert solved.status == 0
    assert f"Read {source} as " in solved.err
    assert ("weighted_tardiness" in solved.out) == (example != "orders.csv")
    assert ("ignores due dates" in solved.err) == (example == "orders.csv")
    assert "Europe/Berlin" in solved.out
    assert taktd("check --timezone Europe/Berlin", source, "plan.json").status == 0


def test_due_dates_choose_among_equally_short_plans_and_late_jobs_are_named(taktd):
    rows = ["slow,1,oven,6,2026-05-04 06:00,2026-05-04 13:00", "quick,1,oven,2,,2026-05-04 08:00"]
    Path("book.csv").write_text("\n".join(["job,operation,machine,duration (h),release,due", *rows]))
    solved = taktd("solve book.csv --timezone Europe/Berlin -o plan.csv")
    assert "1 of 2" in solved.out
    assert "'slow'" in solved.out
    starts = {
        row["job"]: row["start_time"] for row in csv.DictReader(Path("plan.csv").read_text().splitlines())
    }
    assert starts == {"quick": "2026-05-04T06:00:00+02:00", "slow": "2026-05-04T08:00:00+02:00"}


def test_the_workbook_is_simulated_on_its_own_shifts(taktd):
    line = "simulate --timezone Europe/Berlin --set solve.budget=0.01 -o events.jsonl --segments out.jsonl"
    assert taktd(line, str(EXAMPLES / "plant.xlsx")).status == 0
    assert '"two shifts"' in Path("events.jsonl").read_text()
    assert taktd("check events.jsonl out.jsonl").status == 0
