"""Policy documents and patches, key by key."""

from typing import Any, TypedDict

from .policy import Patch, Policy


class Difference(TypedDict):
    """A dotted key whose value differs between two policies."""

    key: str
    before: Any
    after: Any


def flattened(document: Patch, prefix: str = "") -> dict[str, Any]:
    """The values by their dotted keys, nulls too."""
    flat: dict[str, Any] = {}
    for key, value in document.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def nested(flat: dict[str, Any]) -> Patch:
    """The document that has these dotted keys."""
    document: Patch = {}
    for key, value in flat.items():
        *tables, last = key.split(".")
        table = document
        for name in tables:
            table = table.setdefault(name, {})
        table[last] = value
    return document


def completed(document: Patch) -> Patch:
    """A stored policy with the keys that later releases have added."""
    return Policy.model_validate(document).model_dump()


def differences(before: Patch, after: Patch) -> list[Difference]:
    """Where two whole policies differ."""
    old, new = flattened(before), flattened(after)
    return [
        Difference(key=key, before=old.get(key), after=new.get(key))
        for key in new | old
        if old.get(key) != new.get(key)
    ]
