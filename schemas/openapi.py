"""The OpenAPI document of the HTTP routes."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from . import answers
from .actions import Action, WorkbookChanges
from .answers import Document
from .events import Event, ShopConfigured
from .segments import Rejection, Segment, ShopWarning

_JSON = "application/json"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_PARAMETERS = {
    "wait": ("boolean", "Answer once the events are applied, with what became of them."),
    "timeout": ("number", "The most seconds to wait; by default 30."),
    "from": ("string", "Only work that ends after this instant."),
    "until": ("string", "Only work that begins before this instant."),
    "machine": ("string", "Only this machine; repeatable."),
    "after": ("string", "Begin behind this `seq`, job, material or instant."),
    "limit": ("integer", "The most entries."),
    "details": ("boolean", "With each job's definition and operations."),
    "past": ("boolean", "Also the jobs that ran and have left the plan."),
    "days": ("integer", "So many days; by default up to the last work."),
    "timezone": ("string", "The zone of dates with no offset; by default the shop's."),
    "unit": ("string", "The unit of times that state none: s, min or h."),
    "dates": ("string", "The order in dates: dmy or mdy."),
    "decimal": ("string", "The decimal mark: point or comma."),
    "due_day": ("string", "What a due day with no time means: its start or end."),
    "column": ("string", "FIELD=HEADING reads the column with that heading as that field; repeatable."),
    "source": ("string", "Marks the orders that it creates, and so may remove; by default sync."),
    "recount": ("boolean", "Take every stock in the workbook as a new count."),
    "author": ("string", "Who makes the change."),
    "reason": ("string", "Why."),
    "If-Match": ("string", "Refuse unless this version of the policy is in force."),
    "If-None-Match": ("string", "Answer 304 if the schedule still has this ETag."),
}


class Route(NamedTuple):
    """`answer` and `body` are types, or the media type of something other than JSON."""

    line: str
    name: str
    summary: str
    answer: Any
    parameters: str = ""
    body: Any = None


_SHOP, _SIGNED = "/shops/{shop}", "author reason If-Match"
ROUTES = (
    Route("POST /events", "postEvents", "Log events", answers.Outcome, "wait timeout", Event | list[Event]),
    Route("GET /shops", "listShops", "The shops' ids", list[str]),
    Route(
        f"GET {_SHOP}/schedule",
        "getSchedule",
        "The committed and draft operations",
        answers.Schedule,
        "from until machine If-None-Match",
    ),
    Route(f"GET {_SHOP}/segments", "listSegments", "Segments, oldest first", list[Segment], "after limit"),
    Route(
        f"GET {_SHOP}/jobs",
        "listJobs",
        "The jobs' forecasts, by id",
        list[answers.JobDetails],
        "after limit details past",
    ),
    Route(f"GET {_SHOP}/jobs/{{job}}", "getJob", "One job", answers.JobDetails),
    Route(
        f"GET {_SHOP}/machines/{{machine}}/worklist",
        "getWorklist",
        "A machine's next operations",
        list[answers.WorkItem],
        "limit",
    ),
    Route(f"GET {_SHOP}/load", "getLoad", "The load by machine and day", list[answers.DayLoad], "days"),
    Route(
        f"GET {_SHOP}/load/resources",
        "getResourceLoad",
        "The load by resource and day",
        list[answers.ResourceLoad],
        "days",
    ),
    Route(f"GET {_SHOP}/resources", "listResources", "Resources and absences", list[answers.ResourceEntry]),
    Route(
        f"GET {_SHOP}/materials",
        "listMaterials",
        "Stock, deliveries and demand, by id",
        list[answers.MaterialEntry],
        "after limit",
    ),
    Route(f"GET {_SHOP}/layout", "getLayout", "Machines, calendars and setups", ShopConfigured),
    Route(f"GET {_SHOP}/rejections", "listRejections", "The latest rejections", list[Rejection]),
    Route(f"GET {_SHOP}/warnings", "listWarnings", "The latest warnings", list[ShopWarning]),
    Route(f"GET {_SHOP}/actions", "listActions", "The latest events with who and why", list[Action]),
    Route(f"GET {_SHOP}/figures", "getFigures", "The key figures over time", answers.Trend, "after"),
    Route(f"GET {_SHOP}/policy", "getPolicy", "The policy", answers.PolicyInForce),
    Route(f"PATCH {_SHOP}/policy", "patchPolicy", "Change it", answers.PolicyInForce, _SIGNED, Document),
    Route(f"GET {_SHOP}/policy/history", "listPolicies", "Its versions", list[answers.PolicyVersion]),
    Route(
        f"POST {_SHOP}/policy/rollback",
        "rollBackPolicy",
        "Bring a version back",
        answers.PolicyInForce,
        _SIGNED,
        answers.Rollback,
    ),
    Route(f"GET {_SHOP}/policy/shadow", "getShadow", "The shadow policy", answers.Shadow),
    Route(f"PUT {_SHOP}/policy/shadow", "setShadow", "Set it", answers.Shadow, _SIGNED, Document),
    Route(f"DELETE {_SHOP}/policy/shadow", "endShadow", "End it", answers.Shadow, _SIGNED),
    Route(f"POST {_SHOP}/what-if", "whatIf", "Plan a copy of the shop", answers.WhatIf, "", answers.Supposed),
    Route(
        f"POST {_SHOP}/workbook",
        "compareWorkbook",
        "How a plant workbook differs from the shop",
        WorkbookChanges,
        "timezone unit dates decimal due_day column source recount",
        XLSX,
    ),
    Route("GET /example.xlsx", "getExample", "A plant workbook whose orders are due in the days ahead", XLSX),
    Route("GET /policy/schema", "getPolicySchema", "The policy's JSON Schema", Document),
    Route("GET /openapi.json", "getOpenApi", "This document", Document),
    Route("GET /metrics", "getMetrics", "Prometheus metrics", "text/plain"),
    Route("GET /healthz", "getHealth", "Whether planning makes progress", answers.Probe),
    Route("GET /readyz", "getReadiness", "Whether the shops are restored", answers.Probe),
    Route("GET /status", "getStatus", "How far the kernels are loaded", answers.Warmup),
    Route("GET /", "getDashboard", "The dashboard", "text/html"),
)

Describe = Callable[[Any], Document]
"""Gives a type's JSON Schema, whose references lead to the document's components."""


def _content(kind: Any, describe: Describe) -> Document:
    return (
        {kind: {"schema": {"type": "string"}}}
        if isinstance(kind, str)
        else {_JSON: {"schema": describe(kind)}}
    )


def _parameters(path: str, route: Route) -> Iterator[Document]:
    for name in re.findall(r"\{(\w+)}", path):
        yield {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
    for name in route.parameters.split():
        kind, description = _PARAMETERS[name]
        place = "header" if name.startswith("If-") else "query"
        yield {"name": name, "in": place, "description": description, "schema": {"type": kind}}


def _responses(route: Route, describe: Describe) -> Document:
    responses: Document = {"200": {"description": route.summary, "content": _content(route.answer, describe)}}
    if "wait" in route.parameters:
        responses["202"] = {"description": "Logged", "content": _content(answers.Accepted, describe)}
    if "If-None-Match" in route.parameters:
        responses["304"] = {"description": "Unchanged"}
    if route.answer == list[Segment]:
        responses["200"]["content"] |= _content("text/event-stream", describe)
    elif _SHOP in route.line:
        responses["307"] = {"description": "Another replica holds the shop"}
    return responses | {"default": {"description": "Refused", "content": _content(answers.Refused, describe)}}


def openapi(describe: Describe, schemas: Document) -> Document:
    """The document. `schemas` is where `describe` puts the models that it refers to."""
    paths: dict[str, Document] = {}
    for route in ROUTES:
        method, path = route.line.split()
        operation = paths.setdefault(path, {})[method.lower()] = {
            "operationId": route.name,
            "summary": route.summary,
            "parameters": list(_parameters(path, route)),
            "responses": _responses(route, describe),
        }
        if route.body is not None:
            operation["requestBody"] = {"required": True, "content": _content(route.body, describe)}
    return {
        "openapi": "3.1.0",
        "info": {"title": "taktd", "version": "1"},
        "security": [{}, {"token": []}],
        "paths": paths,
        "components": {
            "schemas": dict(sorted(schemas.items())),
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }
