from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import pytest
from jsonschema import Draft7Validator


@pytest.fixture
def route(daemon, shop):
    """The policy of a shop that is at version 2."""
    assert daemon.request("PATCH", f"/shops/{shop}/policy", {"solve": {"seed": 1}}).status == 200
    return f"/shops/{shop}/policy"


def test_of_edits_to_the_same_version_one_wins(daemon, route):
    def edit(seed):
        return daemon.request("PATCH", route, {"solve": {"seed": seed}}, {"If-Match": tag})

    tag = daemon.request("GET", route).headers["ETag"]
    with ThreadPoolExecutor(6) as pool:
        winner, *losers = sorted(pool.map(edit, range(10, 16)), key=lambda answer: answer.status)
    assert (winner.headers["ETag"], winner.json()) == ('"3"', daemon.get(route))
    assert {(one.status, one.json()["code"]) for one in losers} == {(412, "stale")}


@pytest.mark.parametrize(
    ("tag", "status"),
    [("*", 200), ("2", 200), ('W/"2"', 200), ('"2", "9"', 200), ('"1"', 412), ('"x"', 412), ("", 412)],
)
def test_if_match_is_read_as_clients_and_proxies_write_it(daemon, route, tag, status):
    assert daemon.request("PATCH", route, {}, {"If-Match": tag}).status == status


def test_the_history_tells_who_changed_what_and_a_rollback_undoes_it(daemon, route):
    signed, before = {"author": "Zoë <b>", "reason": "夜\r\nX-Evil: 1 & " + "🔧" * 480}, daemon.get(route)
    daemon.request("PATCH", f"{route}?{urlencode(signed)}", {"retain": {"freeze": "PT10M"}})
    answer = daemon.request("POST", f"{route}/rollback?author=bo", {"version": 2}, {"If-Match": '"3"'})
    assert answer.json() == before | {"version": 4}
    history = daemon.get(f"{route}/history")
    assert [(one["version"], one["rollback"]) for one in history] == [(4, 2), (3, None), (2, None), (1, None)]
    assert history[1].items() >= signed.items()
    assert history[1]["changes"] == [{"key": "retain.freeze", "before": 300, "after": 600}]
    assert (history[0]["overrides"], history[3]["changes"]) == ({"solve": {"seed": 1}}, [])
    assert all(one["time"] for one in history)


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "words"),
    [
        ("POST", "/rollback", {"version": 9}, 422, "which has 1 to 2"),
        ("POST", "/rollback", {"verison": 1}, 422, "did you mean 'version'"),
        ("POST", "/rollback", {}, 422, "version"),
        ("POST", "/rollback", b"[", 400, "not JSON"),
        ("PATCH", "?reason=" + "x" * 501, {}, 413, "limits.remark_length"),
        ("PUT", "/shadow", {"solve": {"budget": -1}}, 422, "solve.budget"),
    ],
)
def test_a_bad_change_is_refused_with_its_cause(daemon, route, method, path, body, status, words):
    answer = daemon.request(method, route + path, body)
    assert (answer.status, words in answer.json()["message"]) == (status, True)
    assert daemon.get(route)["version"] == 2


@pytest.mark.parametrize(
    "line", ["GET policy/history", "POST policy/rollback", "PUT policy/shadow", "POST what-if", "GET figures"]
)
def test_only_a_patch_opens_a_shop(daemon, shop, line):
    method, path = line.split()
    assert daemon.request(method, f"/shops/{shop}/{path}", {}).json()["code"] == "unknown_shop"
    assert shop not in daemon.get("/shops")


def test_the_schema_fits_the_policy_and_knows_the_stages(daemon, route):
    schema = Draft7Validator(daemon.get("/policy/schema"))
    schema.validate(daemon.get(route)["policy"])
    assert schema.is_valid({"solve": {"engine": "dispatch"}})
    assert not schema.is_valid({"solve": {"engine": "magic"}})
