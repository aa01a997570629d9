import os
from concurrent.futures import ThreadPoolExecutor, as_completed
from signal import SIGCONT, SIGKILL, SIGSTOP

import pytest

from support.daemons import until

BY_FLOW = {"objective": {"weighted_tardiness": 0, "flow_time": 1}}
METRIC = "taktd_shadow_objective_seconds"


@pytest.fixture
def route(daemon, shop, job):
    """A shop at rest: one job runs, and an overdue, heavy, long one waits ahead of a short one."""
    daemon.post([job("running", 3600)])
    [first] = until(lambda: daemon.segments(shop))
    solves = daemon.scrape().total("taktd_solve_seconds_count")
    daemon.post([job("long", 5000, due=first["time"], weight=1000), job("short", 600)])
    until(lambda: daemon.scrape().total("taktd_solve_seconds_count") > solves)
    until(lambda: [one["job"] for one in daemon.get(f"/shops/{shop}/schedule")["draft"]] == ["long", "short"])
    return f"/shops/{shop}"


def spare_worker(daemon, route):
    assert daemon.request("POST", f"{route}/what-if", {}).status == 200
    return max(daemon.workers(), key=lambda pid: os.getpriority(os.PRIO_PROCESS, pid))


def test_a_what_if_tells_the_differences_and_leaves_no_trace(daemon, route, job):
    def traces():
        schedule = daemon.get(f"{route}/schedule")
        return (
            schedule["seq"],
            schedule["draft"],
            daemon.get(f"{route}/policy"),
            daemon.get(f"{route}/rejections"),
        )

    before = traces()
    found = daemon.request(
        "POST", f"{route}/what-if", {"policy": BY_FLOW, "events": [job("rush", 60)]}
    ).json()
    assert [(one["job"], one["shift"]) for one in found["jobs"]] == [
        ("rush", None),
        ("short", -4940),
        ("long", 660),
    ]
    assert (found["difference"]["open_jobs"], found["difference"]["weighted_tardiness"]) == (1, 660_000)
    refused = daemon.request("POST", f"{route}/what-if", {"events": [job("long")]})
    assert (refused.status, refused.json()["code"]) == (422, "duplicate_job")
    assert traces() == before


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ({"solve": {"budget": 2}}, 422, "the body takes policy and events"),
        ({"policy": []}, 422, "policy: must be"),
        ({"policy": {"solve": {"budgte": 2}}}, 422, "did you mean 'solve.budget'"),
        ({"events": {}}, 422, "events: must be"),
        ({"events": [{}] * 101}, 413, "limits.what_if_events"),
    ],
)
def test_a_bad_what_if_is_refused_with_its_cause(daemon, shop, body, status, words):
    daemon.request("PATCH", f"/shops/{shop}/policy", {})
    answer = daemon.request("POST", f"/shops/{shop}/what-if", body)
    assert (answer.status, words in answer.json()["message"]) == (status, True)


def test_while_what_ifs_hang_more_are_refused_and_live_planning_goes_on(daemon, route, job):
    worker = spare_worker(daemon, route)
    with ThreadPoolExecutor(3) as pool:
        os.kill(worker, SIGSTOP)
        try:
            asked = as_completed(
                pool.submit(daemon.request, "POST", f"{route}/what-if", {}) for _ in range(3)
            )
            assert next(asked).result().json()["code"] == "busy"
            solves = daemon.scrape().total("taktd_solve_seconds_count")
            daemon.post([job("meanwhile")])
            until(lambda: daemon.scrape().total("taktd_solve_seconds_count") > solves)
            os.kill(worker, SIGKILL)
        except BaseException:
            os.kill(worker, SIGCONT)
            raise
        assert [one.result().status for one in asked] == [503, 200]


def test_a_shadow_follows_the_shop_and_shows_in_the_metrics_until_it_ends(daemon, route, shop, job):
    def gain():
        flow = [
            daemon.scrape().total(METRIC, shop=shop, plan=plan, term="flow_time")
            for plan in ("live", "shadow")
        ]
        return flow[0] - flow[1]

    answer = daemon.request("PUT", f"{route}/policy/shadow?author=ana", BY_FLOW).json()
    assert (answer["shadow"]["patch"], answer["shadow"]["author"]) == (BY_FLOW, "ana")
    until(lambda: gain() == 4400, pause=0.2)
    daemon.post([job("shorter", 300)])
    until(lambda: gain() == 4400 + 4700, pause=0.2)
    assert daemon.get(f"{route}/policy/shadow")["results"]["difference"]["flow_time"] == -9100
    assert (daemon.get(f"{route}/policy")["version"], len(daemon.segments(shop))) == (1, 1)

    daemon.request("PATCH", f"{route}/policy", {"objective": {"weighted_tardiness": 0, "makespan": 1}})
    daemon.request("PUT", f"{route}/policy/shadow", {"objective": {"weighted_tardiness": 0}})
    daemon.request("PATCH", f"{route}/policy", {"objective": None})
    assert "at least one weight" in until(lambda: daemon.get(f"{route}/policy/shadow")["error"], pause=0.2)
    ended = daemon.request("DELETE", f"{route}/policy/shadow").json()
    assert ended == {"shadow": None, "results": None, "error": None}
    assert daemon.scrape().total(METRIC, shop=shop) == 0
