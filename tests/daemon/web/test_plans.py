import gzip
import re
from datetime import date
from urllib.parse import quote

import pytest
from jsonschema import Draft202012Validator

from support.daemons import until
from support.workbooks import three_week_workbook
from taktd.daemon.service.daemon import Daemon
from taktd.daemon.shop.shop import Defaults
from taktd.daemon.web.access import Access
from taktd.daemon.web.routes import application
from taktd.schemas.documents import openapi_document

ODD = "a/b ?é"


@pytest.fixture
def route(daemon, shop, job):
    """That of a shop whose plan has settled, with a late job and one that is far ahead."""
    ahead = job(ODD, release="2030-01-01T00:00:00Z") | {"operations": [{"machines": {ODD: 60}}]}
    calendars = {"days": {"shifts": [{"start": "06:00", "end": "22:00"}]}}
    layout = {"machines": ["M1", {"id": ODD, "calendar": "days"}], "calendars": calendars}
    events = [
        {"type": "shop.configured", "shop": shop, **layout},
        job("A", 3600, due="2026-01-01T00:00:00Z"),
        ahead,
    ]
    assert daemon.post_and_wait([*events, job("B", 3600, labels={"part": "pin"}, colour=1)])["applied"] == 4
    until(lambda: daemon.segments(shop))
    return f"/shops/{shop}"


def test_jobs_are_paged_by_their_link(daemon, route):
    first = daemon.request("GET", f"{route}/jobs?limit=2")
    rest = daemon.request("GET", f"{route}/{re.fullmatch('<(.*)>; rel=.next.', first.headers['Link'])[1]}")
    assert [one["job"] for one in first.json() + rest.json()] == ["A", "B", ODD]
    assert "Link" not in rest.headers


def test_any_id_can_be_asked_for(daemon, route):
    decomposed = quote(ODD.replace("é", "e\u0301"), safe="")
    assert daemon.get(f"{route}/jobs/{decomposed}")["end"] == "2030-01-01T06:01:00Z"
    assert [one["job"] for one in daemon.get(f"{route}/machines/{decomposed}/worklist")] == [ODD]


@pytest.mark.parametrize(
    ("path", "code"),
    [
        ("jobs/C", "unknown_job"),
        ("machines/M2/worklist", "unknown_machine"),
        ("schedule?machine=M2", "unknown_machine"),
        ("schedule?from=today", "invalid"),
        ("schedule?from=2030-01-02T00:00Z&until=2030-01-01T00:00Z", "invalid"),
        ("load?days=0", "invalid"),
        ("jobs?details=1", "invalid"),
    ],
)
def test_a_wrong_request_is_refused(daemon, route, path, code):
    assert daemon.request("GET", f"{route}/{path}").json()["code"] == code


def test_the_schedule_is_filtered_by_time_and_machine(daemon, route):
    def jobs(query):
        found = daemon.get(f"{route}/schedule?{query}")
        assert {one["id"] for one in found["jobs"]} == {
            one["job"] for one in found["committed"] + found["draft"]
        }
        return sorted(one["id"] for one in found["jobs"])

    assert jobs("machine=M1") == jobs("until=2030-01-01T07:00:00+01:00") == ["A", "B"]
    assert jobs("from=2030-01-01T06:00:30Z") == [ODD]
    assert jobs("from=2030-01-01T06:01:00Z") == []


def test_the_schedule_is_compressed_only_for_those_who_take_that(daemon, route):
    packed = daemon.request("GET", f"{route}/schedule", headers={"Accept-Encoding": "br, gzip;q=0.5"})
    assert gzip.decompress(packed.body).startswith(b'{"shop"')
    assert daemon.request("GET", f"{route}/schedule", headers={"Accept-Encoding": "gzip;q=0"}).json()


def test_the_etag_holds_until_the_draft_changes(daemon, route, shop, job):
    def is_unchanged():
        tag = daemon.request("GET", f"{route}/schedule").headers["ETag"]
        return (
            daemon.request("GET", f"{route}/schedule", headers={"If-None-Match": tag}).status == 304 and tag
        )

    tag, seq = until(is_unchanged), daemon.get(f"{route}/schedule")["seq"]
    daemon.post_and_wait([job("C", release="2030-01-01T00:00:00Z")])
    changed = daemon.request("GET", f"{route}/schedule", headers={"If-None-Match": tag})
    assert (changed.status, changed.json()["seq"]) == (200, seq)


def test_the_openapi_document_has_exactly_the_routes():
    app = application(Daemon(None, Defaults()), Access())
    served = {(one.method, one.resource.canonical) for one in app.router.routes() if one.method != "HEAD"}
    paths = openapi_document()["paths"]
    assert {(method.upper(), path) for path in paths for method in paths[path]} == served - {
        ("GET", "/static")
    }


def test_every_route_answers_as_the_openapi_document_says_and_with_no_more(daemon, route, shop, job):
    document = daemon.get("/openapi.json")
    for schema in document["components"]["schemas"].values():
        schema |= {"additionalProperties": False} if "properties" in schema else {}
    bodies = {
        "postEvents": [
            job("A"),
            job("D", colour=1, size=2),
            {"type": "job.paused", "shop": shop, "job": "X"},
        ],
        "patchPolicy": {"solve": {"seed": 1}},
        "rollBackPolicy": {"version": 1},
        "setShadow": {"solve": {"seed": 2}},
        "whatIf": {"events": [job("E")]},
        "compareWorkbook": three_week_workbook(date(2030, 3, 4), 1, ["Nordwerk"]),
    }
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            url = path.format(shop=shop, job="A", machine="M1") + "?wait=true&details=true"
            answer = daemon.request(method.upper(), url, bodies.get(operation["operationId"]))
            assert answer.status == 200, (path, answer)
            content = operation["responses"]["200"]["content"][answer.headers.get_content_type()]
            is_json = answer.headers.get_content_type() == "application/json"
            validator = Draft202012Validator(content["schema"] | {"components": document["components"]})
            validator.validate(answer.json() if is_json else answer.body.decode("latin-1"))
