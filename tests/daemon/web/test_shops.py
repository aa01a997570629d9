import json
from contextlib import closing

import pytest

from support.daemons import until


def publish(daemon, shop, event):
    """Post an event, and return the next segment."""
    count = len(daemon.segments(shop))
    daemon.post([event])
    return until(lambda: daemon.segments(shop, count))[0]


def test_the_probes_answer(daemon):
    assert daemon.get("/healthz") == {"status": "alive"}
    assert daemon.get("/readyz") == {"status": "ready"}
    assert (status := daemon.get("/status"))["done"] <= status["total"]
    assert status["stage"] != "repair"


def test_a_schedule_has_the_committed_and_the_draft_as_of_a_segment(daemon, shop, job):
    daemon.post([job("A", 3600), job("B", 3600)])
    [segment] = until(lambda: daemon.segments(shop))
    schedule = daemon.get(f"/shops/{shop}/schedule")
    [committed], [published] = schedule["committed"], segment["commit"]
    assert (schedule["seq"], len(schedule["draft"])) == (1, 1)
    assert committed.items() >= published.items()
    assert shop in daemon.get("/shops")
    assert daemon.scrape().total("taktd_backlog_operations", shop=shop) == 1


def test_work_is_committed_when_its_time_comes_with_no_further_event(daemon, shop, job):
    daemon.request("PATCH", f"/shops/{shop}/policy", {"retain": {"freeze": 1}})
    daemon.post([job("A", 2), job("B", 2)])
    until(lambda: sum(len(segment["commit"]) for segment in daemon.segments(shop)) == 2)


def test_a_blocking_shop_lets_crossing_jobs_in_one_after_the_other(daemon, shop, job):
    def crossing(name, *machines):
        return job(name) | {"operations": [{"machines": {machine: 20}} for machine in machines]}

    layout = {"type": "shop.configured", "shop": shop, "buffers": "blocking"}
    daemon.post([layout, crossing("A", "M1", "M2"), crossing("B", "M2", "M1")])
    until(lambda: daemon.segments(shop) and len(daemon.get(f"/shops/{shop}/schedule")["committed"]) == 4)
    entries = {
        (one["job"], one["operation"]): one for segment in daemon.segments(shop) for one in segment["commit"]
    }
    first, second, third, last = sorted(entries.values(), key=lambda entry: entry["start"])
    assert first["job"] == second["job"] != third["job"]
    assert (first["leave"], third["leave"]) == (second["start"], last["start"])
    assert second["leave"] <= third["start"]


def test_a_shop_may_have_any_characters_in_its_id(daemon, job):
    daemon.post([job("A", shop="Halle 7/{ü}")])
    route = "Halle%207%2F%7B%C3%BC%7D"
    until(lambda: daemon.segments(route))
    assert daemon.get(f"/shops/{route}/schedule")["shop"] == "Halle 7/{ü}"


def test_segments_are_paged(daemon, shop, job):
    published = [publish(daemon, shop, job(name)) for name in "ABC"]
    assert daemon.get(f"/shops/{shop}/segments?limit=2") == published[:2]
    assert daemon.get(f"/shops/{shop}/segments?after=2") == published[2:]
    assert daemon.get(f"/shops/{shop}/segments?after=3") == []


def test_a_stream_resumes_behind_the_last_event_id_and_follows(daemon, shop, job):
    def next_segment():
        line = until(lambda: (line := stream.readline()).startswith(b"data: ") and line, pause=0)
        return json.loads(line.removeprefix(b"data: "))

    _, second = (publish(daemon, shop, job(name)) for name in "AB")
    with closing(daemon.connect()) as connection:
        headers = {"Accept": "text/event-stream", "Last-Event-ID": "1"}
        connection.request("GET", f"/shops/{shop}/segments", headers=headers)
        stream = connection.getresponse()
        assert stream.readline() == b"id: 2\n"
        assert next_segment() == second
        assert publish(daemon, shop, job("C")) == next_segment()


@pytest.mark.parametrize(
    ("method", "route", "status", "code"),
    [
        ("GET", "/shops/nowhere/schedule", 404, "unknown_shop"),
        ("GET", "/shops/nowhere/policy", 404, "unknown_shop"),
        ("GET", "/shops/nowhere/segments?after=-1", 400, "invalid"),
        ("GET", "/shops/nowhere/segments?limit=" + "9" * 30, 400, "invalid"),
        ("GET", "/nowhere", 404, "not_found"),
        ("GET", "/events", 405, "wrong_method"),
    ],
)
def test_a_refusal_has_a_code(daemon, method, route, status, code):
    answer = daemon.request(method, route)
    assert (answer.status, answer.json()["code"]) == (status, code)


def test_the_figures_have_a_past_and_see_a_job_end_with_no_event(daemon, shop, job):
    def samples(query=""):
        return daemon.get(f"/shops/{shop}/figures{query}")["samples"]

    daemon.post([job("A", 1), job("B", 3600, operations=[{"machines": {"M2": 3600}}])])
    until(lambda: daemon.segments(shop))
    past, present = until(lambda: len(found := samples()) == 2 and found[1]["open_jobs"] == 1 and found)
    assert past.keys() == present.keys() >= {"time", "policy", "utilisation", "late_jobs", "flow_time"}
    assert samples()[0] == past
    assert len(samples(f"?after={past['time']}")) == 1
    assert daemon.request("GET", f"/shops/{shop}/figures?after=noon").status == 400


def test_who_and_why_are_kept_for_applied_events_and_change_nothing_else(daemon, shop, job):
    signed = {"author": "planner-1", "reason": "x" * 600}
    outcome = daemon.post_and_wait(
        [
            job("A", 3600),
            job("A", 3600, **signed),
            job("A", 3600, type="job.replaced", **signed),
            {"type": "machine.down", "shop": shop, "machine": "M1", "reason": {"code": 7}},
        ]
    )
    assert (outcome["applied"], len(outcome["rejections"]), outcome["warnings"]) == (3, 1, [])
    replaced, down = daemon.get(f"/shops/{shop}/actions")
    assert replaced.items() >= {"job": "A", "count": 1, "author": "planner-1", "reason": "x" * 500}.items()
    assert down.items() >= {"type": "machine.down", "machine": "M1", "reason": '{"code":7}'}.items()
    daemon.post_and_wait([{"type": "shop.removed", "shop": shop}])
    daemon.post_and_wait([job("B")])
    assert daemon.get(f"/shops/{shop}/actions") == []
