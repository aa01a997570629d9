import json
from contextlib import closing

import pytest

from support.daemons import until


def committed(daemon, shop):
    return {entry["job"] for segment in daemon.segments(shop) for entry in segment["commit"]}


def test_events_come_alone_in_an_array_in_lines_or_as_a_cloud_event(daemon, shop, job):
    attributes = {"ce-specversion": "1.0", "ce-type": "com.example.job.arrived", "ce-id": "e1"}
    for body, headers, count in (
        (json.dumps(job("A"), indent=2).encode(), {}, 1),
        ([job("B"), job("C")], {}, 2),
        (f"{json.dumps(job('D'))}\r\n\r\n{json.dumps(job('E'))}\r\n".encode("utf-16"), {}, 2),
        ({name: value for name, value in job("F").items() if name != "type"}, attributes, 1),
    ):
        answer = daemon.request("POST", "/events", body, headers)
        assert (answer.status, answer.json()) == (202, {"accepted": count})
    until(lambda: committed(daemon, shop) == set("ABCDEF"))


def test_a_bad_event_is_rejected_and_those_around_it_are_applied(daemon, shop, job):
    daemon.post([job("A"), job("B", -1, id="bad"), job("C")])
    until(lambda: committed(daemon, shop) == {"A", "C"})
    [rejection] = daemon.get(f"/shops/{shop}/rejections")
    assert rejection["id"] == "bad"
    assert rejection["message"].startswith("operations[0].machines.M1")


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b"", 400, "no events"),
        (b"job=J1", 400, "not JSON"),
        (b"Obj\x01\x04", 400, "Avro"),
        (b'{"note":"%s"}' % (b"x" * 2**20), 413, "limits.event_bytes"),
        (b'{"a":' * 33 + b"1" + b"}" * 33, 413, "limits.nesting"),
        (b"[" * 100_000, 413, "limits.nesting"),
    ],
    ids=range(6),
)
def test_a_request_with_no_usable_event_is_refused(daemon, body, status, words):
    answer = daemon.request("POST", "/events", body)
    assert answer.status == status
    assert words in answer.json()["message"]


def test_a_request_too_large_is_refused_before_its_body_is_sent(daemon):
    with closing(daemon.connect()) as connection:
        connection.request("POST", "/events", headers={"Content-Length": str(2**24 + 1)})
        answer = connection.getresponse()
        assert answer.status == 413
        assert b"limits.request_bytes" in answer.read()


def test_an_event_past_a_limit_is_rejected_with_its_name(daemon, shop, job):
    events = {
        "job_operations": job("A", operations=[{"machines": {"M1": 1}}] * 5_001),
        "machines": job("B", operations=[{"machines": {f"M{n}": 1 for n in range(2_001)}}]),
        "id_length": job("C" * 201),
        "duration": job("D", 400 * 86_400),
        "clock_distance": job("E", due="2190-01-01T00:00:00Z"),
    }
    daemon.post([job("fine"), *events.values()])
    until(lambda: daemon.segments(shop) and len(daemon.get(f"/shops/{shop}/rejections")) == len(events))
    for limit, rejection in zip(events, daemon.get(f"/shops/{shop}/rejections"), strict=True):
        assert (rejection["code"], f"limits.{limit}" in rejection["message"]) == ("limit", True)


def test_a_flood_is_pushed_back_while_a_quiet_shop_is_served(daemon, shop, job):
    flood = [{"type": "clock.ticked", "shop": "flood"}] * 11_000

    def refusal_behind_a_flood():
        until(lambda: daemon.scrape().total("taktd_lag_events") == 0)
        daemon.post(flood)
        return (answer := daemon.request("POST", "/events", flood[:100])).status != 202 and answer

    refusal = until(refusal_behind_a_flood)
    assert (refusal.status, refusal.headers["Retry-After"]) == (429, "1")
    daemon.post([job("A")])
    until(lambda: committed(daemon, shop) == {"A"})
    until(lambda: daemon.request("POST", "/events", flood[:100]).status == 202)


def test_a_patched_policy_is_in_force_when_it_is_answered(daemon, shop, job):
    answer = daemon.request("PATCH", f"/shops/{shop}/policy", {"retain": {"freeze": "PT10M"}})
    assert (answer.status, answer.json()["policy"]["retain"]["freeze"]) == (200, 600)
    assert daemon.get(f"/shops/{shop}/policy") == answer.json()
    daemon.post([job("A")])
    assert until(lambda: daemon.segments(shop))[0]["policy"] == answer.json()["version"] == 2


@pytest.mark.parametrize(
    ("patch", "words"),
    [
        ({"solve": {"budgte": 2}}, "did you mean 'solve.budget'"),
        ({"solve": {"engine": "magic"}}, "solve.engine"),
        ({"fix": {"model": "../fixer.onnx"}}, "fix.model"),
        ({"fix": {"model": "absent"}}, "fix.model"),
    ],
)
def test_an_invalid_patch_changes_nothing(daemon, shop, patch, words):
    route = f"/shops/{shop}/policy"
    before = daemon.request("PATCH", route, {"solve": {"seed": 1}}).json()
    answer = daemon.request("PATCH", route, patch)
    assert answer.status == 422
    assert words in answer.json()["message"]
    assert daemon.get(route) == before
