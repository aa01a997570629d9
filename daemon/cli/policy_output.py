"""The daemon's answers about policies, as text for a terminal."""

import json
from collections.abc import Sequence
from typing import Any

from ...schemas.policy import TERMS, Difference, Patch, flattened
from .terminal import printable, tabulate

Answer = dict[str, Any]

_MOST_JOBS = 20


def _value(value: object) -> str:
    """As TOML and `--set` spell it."""
    return "none" if value is None else json.dumps(value).removesuffix(".0")


def _time(instant: str | None) -> str:
    return "-" if instant is None else f"{instant[:19]}Z"


def _span(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    minutes, rest = divmod(round(abs(seconds)), 60)
    return f"{'-' if seconds < 0 else '+'}{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _signature(entry: Answer) -> str:
    parts = (entry["time"] and _time(entry["time"]), entry["author"] and f"by {entry['author']}")
    return "".join(f", {part}" for part in parts if part) + (
        f": {entry['reason']}" if entry["reason"] else ""
    )


def policy(shop: str, version: int, document: Patch) -> None:
    """A policy as TOML, which has no word for a key without a value."""

    def assignments(table: Patch) -> list[str]:
        plain = {key: value for key, value in table.items() if not isinstance(value, dict | None)}
        return [f"{key} = {_value(value)}" for key, value in plain.items()]

    print(printable(f"# Shop {shop}, version {version}"), *assignments(document), sep="\n")
    for name, table in document.items():
        if isinstance(table, dict):
            print(f"\n[{name}]", *assignments(table), sep="\n")


def changes(title: str, differences: Sequence[Difference], otherwise: str = "no key differs") -> None:
    """A title, and a line for each key that differs."""
    print(printable(title))
    rows = [[one["key"], f"{_value(one['before'])} -> {_value(one['after'])}"] for one in differences]
    tabulate(rows or [[otherwise]], left=2)


def history(entries: list[Answer]) -> None:
    """A paragraph for each version."""
    for entry in entries:
        rollback = "" if entry["rollback"] is None else f", a rollback to {entry['rollback']}"
        title = f"Version {entry['version']}{rollback}{_signature(entry)}"
        changes(
            title, entry["changes"], "the oldest that is kept" if entry is entries[-1] else "no key differs"
        )


def _figures(found: Answer, before: str, after: str) -> None:
    rows = [
        [
            name.replace("_", " ") + (" (s)" if name in TERMS else ""),
            f"{found[before][name]:,.0f}",
            f"{found[after][name]:,.0f}",
            f"{difference:+,.0f}" if difference else "",
        ]
        for name, difference in found["difference"].items()
    ]
    print()
    tabulate([["", before, after, "difference"], *rows])
    for warning in found["warnings"]:
        print(printable(f"warning: {warning}"))


def what_if(found: Answer) -> None:
    """The keys, figures and jobs that would differ."""
    title = f"Shop {found['shop']} at {_time(found['time'])}, under version {found['policy']}"
    changes(title, found["changes"], "the same policy")
    _figures(found, "before", "after")
    print(f"\nRevoked operations: {found['revoked']:,}. Jobs whose end changes: {found['changed_jobs']:,}.")
    rows = [
        [job["job"], job["status"], _time(job["after"]), _lateness(job), _span(job["shift"])]
        for job in found["jobs"][:_MOST_JOBS]
    ]
    if rows:
        tabulate([["job", "", "would end", "", "shift"], *rows], left=4)
    if found["changed_jobs"] > len(rows):
        print(f"  and {found['changed_jobs'] - len(rows):,} more; --json lists them")


def _lateness(job: Answer) -> str:
    if job["late_after"]:
        return "still late" if job["late_before"] else "late"
    return "no longer late" if job["late_before"] else ""


def shadow(answer: Answer) -> None:
    """The shadow's keys, and its latest results beside the live policy's."""
    if answer["shadow"] is None:
        print("No shadow is set")
        return
    print(printable(f"Shadow{_signature(answer['shadow'])}"))
    keys = flattened(answer["shadow"]["patch"]).items()
    tabulate([[key, "unset" if value is None else _value(value)] for key, value in keys], left=2)
    if (found := answer["results"]) is None:
        print(
            printable(f"Its last run failed: {answer['error']}" if answer["error"] else "It has not run yet")
        )
    else:
        print(f"Last run at {_time(found['time'])}, beside version {found['policy']}")
        _figures(found, "live", "shadow")
