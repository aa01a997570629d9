from datetime import date

import pytest

from support.workbooks import three_week_workbook

WORKBOOK = three_week_workbook(date(2030, 3, 4), 5, ["Nordwerk"])


def test_a_workbook_changes_nothing_until_its_events_are_posted(daemon, shop):
    def compare(query=""):
        return daemon.request("POST", f"/shops/{shop}/workbook{query}", WORKBOOK).json()

    first = compare("?timezone=Europe/Berlin")
    assert (first["new_shop"], shop in daemon.get("/shops")) == (True, False)
    assert {"verb": "add", "subject": "order 'WO-4'", "detail": ""} in first["changes"]
    assert daemon.post_and_wait(first["events"])["applied"] == 6
    assert daemon.get(f"/shops/{shop}/jobs/WO-0")["due"] == "2030-03-05T23:00:00Z"
    second = compare()
    assert (second["new_shop"], second["changes"], second["events"]) == (False, [], [])


def test_an_old_export_is_doubted(daemon, shop):
    answer = daemon.request(
        "POST", f"/shops/{shop}/workbook", three_week_workbook(date(2020, 3, 2), 5, ["A"])
    )
    assert answer.json()["doubts"] == ["5 of 5 due dates have passed already"]


@pytest.mark.parametrize(
    ("query", "body", "words"),
    [
        ("", b"", "the file is empty"),
        ("", WORKBOOK[:900], "workbook"),
        ("?due_day=noon", WORKBOOK, "takes start or end"),
        ("?timezone=Mars", WORKBOOK, "'Mars'"),
    ],
    ids=["empty", "cut off", "option", "zone"],
)
def test_a_workbook_that_cannot_be_read_is_refused_with_the_cause(daemon, shop, query, body, words):
    answer = daemon.request("POST", f"/shops/{shop}/workbook{query}", body)
    message = answer.json()["message"]
    assert (answer.status, words in message, "workbook.xlsx" in message) == (400, True, False), message


def test_the_example_is_read_without_doubts_and_none_of_its_orders_is_overdue(daemon, shop):
    example = daemon.request("GET", "/example.xlsx").body
    answer = daemon.request("POST", f"/shops/{shop}/workbook?timezone=Pacific/Auckland", example).json()
    assert answer["doubts"] == []
    outcome = daemon.post_and_wait(answer["events"])
    assert (outcome["rejections"], outcome["warnings"]) == ([], [])
    jobs = daemon.get(f"/shops/{shop}/jobs")
    assert len(jobs) == 64
    assert all("end" in job and job["due"] > job["time"] for job in jobs)
