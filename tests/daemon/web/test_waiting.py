"""`POST /events?wait=true`, and the warnings that it and the other outputs tell."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest


def told(answer, kind):
    return [(one["line"], one.get("code") or one["job"]) for one in answer[kind]]


@pytest.fixture
def update(shop):
    def make(name, operation=0):
        return {"type": "duration.updated", "shop": shop, "job": name, "operation": operation, "duration": 9}

    return make


def test_each_event_is_accounted_for_by_its_line(daemon, shop, job, update):
    elsewhere = job("A", shop=f"{shop}-2", wieght=2)
    events = [job("A", id="a"), b"", job("A", id="a"), job("B", -1), update("absent"), elsewhere, b"{"]
    answer = daemon.post_and_wait(events)
    assert (answer["applied"], answer["duplicates"]) == (2, 1)
    assert told(answer, "rejections") == [(4, "invalid"), (7, "malformed")]
    assert told(answer, "held") == [(5, "absent")]
    assert told(answer, "warnings") == [(6, "unknown_field")]
    assert [one["id"] for one in daemon.get(f"/shops/{shop}/schedule")["jobs"]] == ["A"]


@pytest.mark.parametrize("between", [0, 5_100], ids=["one cycle", "several cycles"])
def test_a_held_event_is_settled_by_a_job_in_the_same_request(daemon, shop, job, update, between):
    ticks = [{"type": "clock.ticked", "shop": shop}] * between
    answer = daemon.post_and_wait([update("A"), update("A", "absent"), *ticks, job("A")])
    assert (answer["applied"], answer["held"]) == (between + 2, [])
    assert told(answer, "rejections") == [(2, "unknown_operation")]


def test_a_held_event_does_not_count_as_applied_when_its_shop_is_removed(daemon, shop, job, update):
    answer = daemon.post_and_wait([job("A"), update("absent"), {"type": "shop.removed", "shop": shop}])
    assert (answer["applied"], told(answer, "rejections")) == (2, [(2, "unknown_job")])


def test_senders_hear_only_of_their_own_events(daemon, job, update):
    daemon.post([update("J0", "absent")])
    requests = [[job(f"J{number}"), *[job("bad", -1)] * number] for number in range(6)]
    with ThreadPoolExecutor(len(requests)) as pool:
        answers = list(pool.map(daemon.post_and_wait, requests))
    assert [(one["applied"], len(one["rejections"])) for one in answers] == [(1, count) for count in range(6)]


@pytest.mark.parametrize(
    "query", ["wait", "wait=yes", "wait=true&wait=false", "wait=true&timeout=0", "wait=true&timeout=nan"]
)
def test_a_bad_parameter_is_refused(daemon, job, query):
    answer = daemon.request("POST", f"/events?{query}", job("A"))
    assert (answer.status, answer.json()["code"]) == (400, "invalid")


def test_a_wait_that_times_out_counts_the_events_as_pending(daemon, job):
    answer = daemon.request("POST", "/events?wait=true&timeout=1e-9", [job("A"), job("B")])
    assert (answer.status, answer.json()["code"], answer.json()["pending"]) == (503, "pending", 2)
    assert told(daemon.post_and_wait([job("B")]), "rejections") == [(1, "duplicate_job")]


def test_binary_cloud_events_are_told_apart_by_their_source(daemon, job):
    def send(source, name):
        attributes = {"ce-specversion": "1.0", "ce-id": "1", "ce-source": source}
        return daemon.request("POST", "/events?wait=true", job(name), attributes).json()["applied"]

    assert [send("/erp", "A"), send("/mes", "B"), send("/erp", "A")] == [1, 1, 0]


def test_a_habit_is_told_once_but_always_to_a_sender_that_waits(daemon, shop, job):
    before = daemon.scrape()
    for name in "AB":
        assert told(daemon.post_and_wait([job(name, id=name, deu=1)]), "warnings") == [(1, "unknown_field")]
    [warning] = daemon.get(f"/shops/{shop}/warnings")
    assert (warning["id"], warning["shop"], "'due'" in warning["message"]) == ("A", shop, True)
    for name, labels in ("warnings", {"code": "unknown_field"}), ("unknown_fields", {}):
        metric = f"taktd_{name}_total"
        assert daemon.scrape().total(metric, **labels) == before.total(metric, **labels) + 1


def test_a_flood_of_warnings_is_counted_but_does_not_flood_the_log(daemon, shop, job):
    before = daemon.scrape().total("taktd_warnings_total", code="reused_id")
    answer = daemon.post_and_wait(job(f"J{n}", id=f"e{n % 100}") for n in range(200))
    assert len(answer["warnings"]) == 100
    assert daemon.scrape().total("taktd_warnings_total", code="reused_id") == before + 100
    assert [one["id"] for one in daemon.get(f"/shops/{shop}/warnings")] == [f"e{n}" for n in range(50, 100)]
    logged = [json.loads(line) for line in daemon.output().splitlines() if shop in line]
    assert 0 < sum(line.get("code") == "reused_id" for line in logged) <= 40
