import csv
from pathlib import Path
from xml.etree import ElementTree

import pytest

from taktd.daemon.exports.plan_files import write_gantt, write_plan
from taktd.schemas.errors import InputError
from taktd.schemas.plans import PlanFile, PlannedOperation

SVG = "{http://www.w3.org/2000/svg}"


def plan_of(*entries, origin=None):
    usual = {"job": "A", "operation": "0", "machine": "M", "start": 0, "end": 5}
    operations = [PlannedOperation(**usual | entry) for entry in entries]
    return PlanFile(objective=5, status="feasible", lower_bound=0, origin=origin, operations=operations)


def rows_of(plan, folder):
    write_plan(plan, folder / "plan.CSV")
    with (folder / "plan.CSV").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def chart_of(plan, folder):
    write_gantt(plan, folder / "chart.svg")
    return ElementTree.parse(folder / "chart.svg").getroot()


def parts(chart, kind):
    return [element for element in chart if element.get("class") == kind]


def test_json_reads_back_from_a_file_or_standard_output(tmp_path, capfd):
    plan = plan_of({"job": "Zoë"})
    write_plan(plan, tmp_path / "plan")
    write_plan(plan, Path("-"))
    assert (tmp_path / "plan").read_text("utf-8") == capfd.readouterr().out
    assert PlanFile.model_validate_json((tmp_path / "plan").read_bytes()) == plan


def test_csv_has_setups_and_dates_where_the_plan_does(tmp_path):
    assert rows_of(plan_of({"end": 2.5}), tmp_path)[1] == ["A", "0", "M", "0", "2.5"]
    plan = plan_of({"setup_start": 0, "start": 2}, origin="2026-03-02T06:00:00Z")
    row = dict(zip(*rows_of(plan, tmp_path), strict=True))
    assert (row["setup_start"], row["start_time"]) == ("0", "2026-03-02T06:00:02Z")


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        (" @sum(1)", "' @sum(1)"),
        ("a;-1+1", "a;'-1+1"),
        ("\t=1\r\n", "\\t=1\\r\\n"),
        ('Zoë, "B-1"', 'Zoë, "B-1"'),
    ],
)
def test_a_name_stays_text_in_a_spreadsheet(tmp_path, name, cell):
    assert rows_of(plan_of({"job": name}), tmp_path)[1][0] == cell


def test_bars_lie_in_proportion_on_rows_in_natural_order(tmp_path):
    plan = plan_of({"machine": "M10"}, {"machine": "M2", "setup_start": 5, "start": 10, "end": 20})
    chart = chart_of(plan, tmp_path)
    (long, short), (setup,) = parts(chart, "work"), parts(chart, "setup")
    assert [label.text for label in parts(chart, "machine")] == ["M2", "M10"]
    assert float(long.get("width")) == 2 * float(short.get("width")) == 2 * float(setup.get("width"))
    assert float(setup.get("x")) + float(setup.get("width")) == float(long.get("x"))
    assert long.find(f"{SVG}title").text == "Job A, operation 0, on M2\n10 to 20"


def test_a_name_stays_text_in_a_chart(tmp_path):
    plan = plan_of({"job": "<script>&\x00", "machine": '"]]><b>'})
    assert parts(chart_of(plan, tmp_path), "job")[0].text == "<script>&\\x00"
    write_gantt(plan, tmp_path / "chart.html")
    assert "<script>" not in (tmp_path / "chart.html").read_text()


@pytest.mark.parametrize("origin", [None, "2026-03-02T06:10:00Z"])
@pytest.mark.parametrize("end", [0, 0.001, 7, 86_400, 3e8])
def test_an_axis_of_any_length_has_few_marks(tmp_path, origin, end):
    assert 1 <= len(parts(chart_of(plan_of({"end": end}, origin=origin), tmp_path), "mark")) <= 24


def test_an_empty_plan_has_a_chart(tmp_path):
    assert not parts(chart_of(plan_of(), tmp_path), "work")


def test_a_bad_path_is_bad_input(tmp_path):
    with pytest.raises(InputError, match=r"cannot write .*No such file"):
        write_plan(plan_of(), tmp_path / "absent" / "plan.json")
    with pytest.raises(InputError, match=r"\.svg or \.html"):
        write_gantt(plan_of(), tmp_path / "chart.png")


def test_blocked_time_shows_in_the_sheet_and_the_chart(tmp_path):
    plan = plan_of({"leave": 8}, {"operation": "1", "machine": "N", "start": 8, "end": 9, "leave": 9})
    assert [row[-2:] for row in rows_of(plan, tmp_path)] == [["end", "leave"], ["5", "8"], ["9", "9"]]
    (bar,) = parts(chart_of(plan, tmp_path), "blocked")
    assert bar.find(f"{SVG}title").text == "Blocked after job A, operation 0, on M\n5 to 8"


def test_csv_names_the_resources_where_the_plan_has_any(tmp_path):
    plan = plan_of({"resources": {"=op": 1, "clamp": 2}}, {"job": "B"})
    assert [row[-1] for row in rows_of(plan, tmp_path)] == ["resources", "'=op + 2 x clamp", ""]


def test_what_a_machine_holds_at_once_lies_in_lanes(tmp_path):
    plan = plan_of({"end": 9}, {"start": 1, "end": 4}, {"start": 4, "end": 6}, {"machine": "N", "end": 1})
    first, second, third, below = (int(bar.get("y")) for bar in parts(chart_of(plan, tmp_path), "work"))
    assert first < second == third < below


def test_a_resource_has_a_row_with_the_time_for_which_it_is_held(tmp_path):
    held = {"setup_start": 0, "start": 2, "resources": {"<op>": 1}, "setup_resources": {"setter": 1}}
    chart = chart_of(plan_of(held), tmp_path)
    assert [label.text for label in parts(chart, "resource")] == ["<op>", "setter"]
    (machine, operator), (same, setter) = (parts(chart, kind) for kind in ("work", "setup"))
    assert machine.get("y") == same.get("y")
    assert int(machine.get("y")) < int(operator.get("y")) < int(setter.get("y"))
    assert "on M, with <op>" in machine.find(f"{SVG}title").text
