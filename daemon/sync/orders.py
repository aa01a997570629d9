"""How a workbook's orders differ from a shop's jobs."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from graphlib import TopologicalSorter
from typing import Any

from pydantic_core import from_json

from ...schemas.errors import listed, quote
from ...schemas.events import OWN_COSTS, JobDefinition, JobReplaced
from ...schemas.values import span_micros
from .changes import Change, Differences, Document

_TERMS = ("release", "due", "quantity", "weight", "parallel", "after", *OWN_COSTS)
_BEGUN = ("finished", "running")
_ENDED = ("finished", "cancelled")


def _steps(job: JobDefinition) -> dict[str, Document]:
    """The operations by id, in one spelling and to the microsecond, as the shop keeps them."""
    ids, steps = job.operation_ids(), {}
    for name, step, before in zip(ids, job.operations, job.predecessors(), strict=True):
        times = step.machines or {step.group or "": step.duration or 0}
        steps[name] = {
            "machines": (step.group, sorted(step.machines or ())),
            "time": (bool(step.per_piece), {key: span_micros(seconds) for key, seconds in times.items()}),
            "setup": span_micros(step.setup),
            "lag": span_micros(step.min_lag),
            "after": {ids[place] for place in before},
            **{field: getattr(step, field) for field in ("release", "due", "family", "pausable")},
            "needs": (step.needs or {}, step.setup_needs or {}),
            "consumes": {material: round(amount, 6) for material, amount in (step.consumes or {}).items()},
            "transfer batch": step.transfer_batch,
        }
    return steps


def _terms(job: JobDefinition) -> Document:
    return {name: getattr(job, name) for name in _TERMS} | {"after": sorted({*(job.after or ())}) or None}


def _predecessors_first(orders: Sequence[JobDefinition]) -> list[JobDefinition]:
    """In this order no job names one that is yet to come, and links that turn round never form a cycle."""
    if not any(order.after for order in orders):
        return list(orders)
    by_name = {order.job: order for order in orders}
    names = TopologicalSorter({order.job: order.after or () for order in orders}).static_order()
    return [by_name[name] for name in names if name in by_name]


def _is_rerouted(new: JobDefinition, old: JobDefinition, states: Mapping[str, str]) -> bool:
    """As `job.replaced` sees it: finished work keeps its definition, and begun work its place."""
    wanted, present = _steps(new), _steps(old)
    if any(states[name] not in _BEGUN for name in present.keys() - wanted.keys()):
        return True
    for name, step in wanted.items():
        known = present.get(name)
        if known is None or (
            step["after"] != known["after"] if states[name] == "finished" else step != known
        ):
            return True
    return False


class Orders:
    """The shop's `jobs` are as its route tells them, with details. `source` marks the orders of this sync."""

    def __init__(self, jobs: Sequence[Document], source: str, zone: tzinfo = UTC) -> None:
        self._jobs, self._source, self._zone = {job["job"]: job for job in jobs}, source, zone

    def _is_own(self, job: Document) -> bool:
        return bool(job.get("definition", {}).get("managed_by") == self._source)

    def differences(self, orders: Sequence[JobDefinition], closed: Mapping[str, str]) -> Differences:
        """`closed` has the orders that the workbook lists as finished or cancelled."""
        found, finished = Differences(), []
        terms = {name for order in orders for name in order.model_fields_set}
        labels = {name for order in orders for name in order.labels or ()}
        for order in _predecessors_first(orders):
            job = self._jobs.get(order.job)
            if job is None or job["state"] == "cancelled":
                event = _replacement(order) | {"managed_by": self._source}
                found.changes.append(Change("add", f"order {quote(order.job)}", event=event))
            elif "definition" in job and (change := self._change(order, job, terms, labels)):
                if job["state"] == "finished":
                    finished.append(order.job)
                else:
                    found.changes.append(change)
        if finished:
            found.notes.append(f"differing, but finished and so left alone: {listed(map(quote, finished))}")
        self._remove(found, {order.job for order in orders}, closed)
        return found

    def _change(
        self, order: JobDefinition, job: Document, terms: set[str], labels: set[str]
    ) -> Change | None:
        """A term or a label that no order of the workbook states stays as the shop has it."""
        old = JobReplaced.model_validate(job["definition"])
        kept = {name: getattr(old, name) for name in _TERMS if name not in terms}
        others = {name: text for name, text in (old.labels or {}).items() if name not in labels}
        new = order.model_copy(update=kept | {"labels": others | (order.labels or {})})
        details = list(self._details(new, old))
        if _is_rerouted(new, old, {one["operation"]: one["state"] for one in job["operations"]}):
            details.append("routing")
        if not details:
            return None
        return Change("change", f"order {quote(order.job)}", "; ".join(details), _replacement(new))

    def _details(self, new: JobDefinition, old: JobDefinition) -> Iterator[str]:
        before, after = (_terms(job) for job in (old, new))
        pairs = [(name, before[name], after[name]) for name in _TERMS]
        was, now = old.labels or {}, new.labels or {}
        for name, first, second in (*pairs, *((name, was.get(name), now.get(name)) for name in was | now)):
            if first != second:
                yield f"{name} {self._shown(first)} -> {self._shown(second)}"

    def _shown(self, value: Any) -> str:
        if isinstance(value, datetime):
            return f"{value.astimezone(self._zone):%Y-%m-%d %H:%M}"
        if isinstance(value, list):
            return listed(map(quote, value))
        return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else quote(value)

    def _remove(self, found: Differences, wanted: set[str], closed: Mapping[str, str]) -> None:
        foreign = []
        for name, job in self._jobs.items():
            if job["state"] in _ENDED:
                continue
            found.droppable += self._is_own(job)
            if name in wanted:
                continue
            if not self._is_own(job):
                foreign.append(name)
                continue
            detail = f"it is {closed[name]}" if name in closed else ""
            if any(one["state"] in _BEGUN for one in job["operations"]):
                detail += ", and " * bool(detail) + "its work had begun"
            event = {"type": "job.cancelled", "job": name}
            found.changes.append(Change("remove", f"order {quote(name)}", detail, event))
            found.dropped += name not in closed
        if foreign:
            names = listed(map(quote, foreign))
            found.notes.append(f"not open in the workbook, but not created by this sync and so kept: {names}")


def _replacement(order: JobDefinition) -> Document:
    event: Document = from_json(order.encode())
    return event | {"type": "job.replaced"}
