"""The JSON Schemas, and the AsyncAPI and OpenAPI documents, made from the models.

`python -m taktd.schemas.documents docs/api` writes them.
"""

import argparse
import json
from functools import cache
from pathlib import Path
from typing import Any, get_args

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode
from pydantic_core import core_schema

from .events import EVENT_TYPES, Event
from .forecasts import Forecast
from .openapi import openapi
from .policy import Policy
from .segments import Rejection, Segment, ShopWarning
from .values import Id, Needs

Document = dict[str, Any]

_DIALECT = "http://json-schema.org/draft-07/schema#"
"""The one that AsyncAPI 3 builds on."""
_ID: Document = {"type": ["string", "number"], "minLength": 1}
_NULL: Document = {"type": "null"}
_ID_READER = get_args(Id)[1].func
_AMOUNTS_READER = get_args(Needs)[1].func
_IDS: Document = {"type": "array", "items": _ID}
_SHOP_KEY = {"kafka": {"key": {"type": "string", "description": "The shop's id."}}}
_JOB_KEY = {"kafka": {"key": {"type": "array", "description": "The shop's id and the job's, as JSON."}}}


class _WireSchema(GenerateJsonSchema):
    """Describes a field as it is sent, where pydantic would describe it as it is kept."""

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> Document:
        if schema["function"]["function"] is _ID_READER:
            return dict(_ID)
        if schema["function"]["function"] is _AMOUNTS_READER:
            return {"anyOf": [super().function_before_schema(schema), {"type": "string"}, _IDS]}
        return super().function_before_schema(schema)

    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def _schema(model: Any, mode: JsonSchemaMode) -> Document:
    schema = TypeAdapter(model).json_schema(
        mode=mode, ref_template="#/definitions/{model}", schema_generator=_WireSchema
    )
    definitions = schema.pop("$defs", None)
    return {"$schema": _DIALECT, **schema, **({"definitions": definitions} if definitions else {})}


def _given(*fields: str) -> Document:
    return {"required": list(fields), "properties": {field: {"not": {"type": "null"}} for field in fields}}


def _allow_nulls(definition: Document) -> None:
    """A null in an optional field counts as absent."""
    for name, field in definition.get("properties", {}).items():
        if name not in definition.get("required", ()) and _NULL not in field.get("anyOf", ()):
            notes = {key: field.pop(key) for key in ("default", "description") if key in field}
            definition["properties"][name] = {"anyOf": [field, _NULL], **notes}


def _event_schema() -> Document:
    """With the rules that the models keep in validators, as far as a schema can state them."""
    schema = _schema(Event, "validation")
    definitions = schema["definitions"]
    for model in EVENT_TYPES.values():
        event = definitions[model.__name__]
        event["required"] = ["type", *event.get("required", ())]
    for definition in definitions.values():
        _allow_nulls(definition)
    for member in ("Machine", "Resource"):
        definitions[member] = {"anyOf": [_ID, definitions[member]]}
    definitions["MaterialUpdated"]["anyOf"] = [_given("stock"), _given("deliveries")]
    definitions["DurationUpdated"]["oneOf"] = [_given("duration"), _given("remaining")]
    definitions["Operation"]["oneOf"] = [
        _given("machines") | {"not": {"anyOf": [_given("group"), _given("duration")]}},
        _given("group", "duration") | {"not": _given("machines")},
    ]
    return {"$schema": _DIALECT, "title": "Event", "oneOf": schema["anyOf"], "definitions": definitions}


def _channel(topic: str, description: str, payloads: dict[str, str], key: Document = _SHOP_KEY) -> Document:
    return {
        "address": f"{{app}}.{topic}",
        "description": description,
        "parameters": {"app": {"description": "The daemon's `--app`.", "default": "taktd"}},
        "messages": {
            name: {"name": name, "payload": {"$ref": payload}, "bindings": key}
            for name, payload in payloads.items()
        },
    }


def _asyncapi() -> Document:
    events = {
        kind: f"./event.schema.json#/definitions/{model.__name__}" for kind, model in EVENT_TYPES.items()
    }
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "taktd",
            "version": "1",
            "description": "Events in, committed segments out. Read with `isolation.level=read_committed`.",
        },
        "defaultContentType": "application/json",
        "servers": {"local": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": {
            "events": _channel("events", "What happens in the shops.", events),
            "segments": _channel(
                "segments",
                "Changes to each shop's committed schedule, in the order of `seq`.",
                {"segment": "./segment.schema.json"},
            ),
            "rejected": _channel(
                "rejected", "Events that changed nothing, and why.", {"rejection": "./rejection.schema.json"}
            ),
            "forecasts": _channel(
                "forecasts",
                "Compacted: when each job is expected to end.",
                {"forecast": "./forecast.schema.json"},
                _JOB_KEY,
            ),
        },
        "operations": {
            "receiveEvents": {"action": "receive", "channel": {"$ref": "#/channels/events"}},
            "sendSegments": {"action": "send", "channel": {"$ref": "#/channels/segments"}},
            "sendRejections": {"action": "send", "channel": {"$ref": "#/channels/rejected"}},
            "sendForecasts": {"action": "send", "channel": {"$ref": "#/channels/forecasts"}},
        },
    }


@cache
def openapi_document() -> Document:
    """That of the HTTP routes. Events are described as in their own schema."""

    def in_components(schema: Document) -> Document:
        moved: Document = json.loads(json.dumps(schema).replace('"#/definitions/', '"#/components/schemas/'))
        return moved

    def describe(kind: Any) -> Document:
        schema = in_components(_schema(list[kind], "validation"))
        for name, definition in schema.get("definitions", {}).items():
            schemas.setdefault(name, definition)
        described: Document = schema["items"]
        return described

    schemas = in_components(_event_schema())["definitions"]
    return openapi(describe, schemas)


def policy_schema() -> Document:
    """That of a policy, or of a patch with no nulls."""
    return _schema(Policy, "validation")


def documents() -> dict[str, Document]:
    """Every document, by the name of its file."""
    return {
        "event.schema.json": _event_schema(),
        "segment.schema.json": _schema(Segment, "serialization"),
        "rejection.schema.json": _schema(Rejection, "serialization"),
        "warning.schema.json": _schema(ShopWarning, "serialization"),
        "forecast.schema.json": _schema(Forecast, "serialization"),
        "policy.schema.json": policy_schema(),
        "asyncapi.json": _asyncapi(),
        "openapi.json": openapi_document(),
    }


def main() -> None:
    """Write the documents into the folder that the command line names."""
    parser = argparse.ArgumentParser(description="Write the JSON Schemas and the API documents.")
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, document in documents().items():
            (folder / name).write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")
    except OSError as error:
        parser.error(f"cannot write to {folder}: {error.strerror}")


if __name__ == "__main__":
    main()
