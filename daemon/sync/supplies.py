"""How a workbook's absences, stock and deliveries differ from a shop's."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import groupby, pairwise
from typing import NamedTuple

from pydantic_core import from_json

from ...schemas.answers import CapacitySpan, MaterialEntry
from ...schemas.errors import listed, quote
from ...schemas.events import MaterialUpdated, ResourceUpdated
from ...schemas.instances.dates import local_time
from ...schemas.layout import Resource
from .changes import Change, Differences

_NEVER = datetime.max.replace(tzinfo=UTC)


class _Span(NamedTuple):
    start: datetime
    end: datetime
    capacity: int


def _at(spans: Sequence[_Span], time: datetime) -> _Span | None:
    return next((span for span in reversed(spans) if span.start <= time < span.end), None)


class Supplies:
    """Collects the differences from the shop's time `now` on. What lies before it is left as it is."""

    def __init__(self, now: datetime, tick: float, zone: tzinfo) -> None:
        self._now, self._tick, self._zone = now, timedelta(seconds=tick), zone
        self._changes: list[Change] = []
        self._notes: dict[str, list[str]] = {}

    def differences(self) -> Differences:
        return Differences(self._changes, [f"{text}: {listed(names)}" for text, names in self._notes.items()])

    def _note(self, text: str, name: str) -> None:
        self._notes.setdefault(text, []).append(name)

    def compare_absences(
        self, resource: Resource, absences: Sequence[ResourceUpdated], changes: Sequence[CapacitySpan]
    ) -> None:
        """The shop's `changes` stay if they have no end, or are in force while none of `absences` is."""
        wanted = [_Span(one.from_ or self._now, one.until or _NEVER, one.capacity) for one in absences]
        present = [_Span(one.from_, one.until or _NEVER, one.capacity) for one in changes]
        is_away = _at(wanted, self._now) is not None
        kept = [span for span in present if span.end == _NEVER or (span.start <= self._now and not is_away)]
        if kept:
            self._note(
                "absences that the workbook lacks stay, as they have begun or have no end", quote(resource.id)
            )
        for start, end, capacity in self._corrections(resource.capacity, [*kept, *wanted], present):
            period = f"from {local_time(start, self._zone)} to {local_time(end, self._zone)}"
            event = {"type": "resource.updated", "resource": resource.id, "capacity": capacity}
            event |= {"until": end.isoformat()} | ({"from": start.isoformat()} if start > self._now else {})
            subject = f"absence of {quote(resource.id)} {period}"
            if capacity == resource.capacity:
                self._changes.append(Change("remove", subject, event=event))
            else:
                self._changes.append(Change("add", subject, f"{capacity} left" if capacity else "", event))

    def _corrections(self, usual: int, wanted: list[_Span], present: list[_Span]) -> Iterator[_Span]:
        """The periods in which the capacities differ. The shop rounds its own to ticks."""

        def correction(period: tuple[datetime, datetime]) -> int | None:
            new, old = (
                span.capacity if (span := _at(one, period[0])) else usual for one in (wanted, present)
            )
            return None if new == old else new

        edges = sorted({max(time, self._now) for span in (*wanted, *present) for time in span[:2]})
        for capacity, alike in groupby(pairwise(edges), correction):
            periods = list(alike)
            if capacity is not None and periods[-1][1] - periods[0][0] >= self._tick:
                yield _Span(periods[0][0], periods[-1][1], capacity)

    def compare_material(self, new: MaterialUpdated, old: MaterialEntry | None, *, recount: bool) -> None:
        """A stock that is the shop's last count is no new one, unless it is a `recount`."""
        stock, details = self._new_count(new, old, recount=recount), []
        if stock is not None:
            details.append(f"stock {f'{old.stock:.12g} -> ' if old else ''}{stock:.12g}")
        is_first_count = stock is not None and not (old and old.counted_at)
        deliveries = [one for one in new.deliveries or () if one.time > self._now or is_first_count]
        if len(deliveries) < len(new.deliveries or ()):
            self._note(
                "past deliveries are not sent; count them as stock, or give a new date", quote(new.material)
            )
        wanted, present = (
            sorted((one.time, _rounded(one.quantity)) for one in some)
            for some in (deliveries, old.deliveries if old else [])
        )
        is_relisted = new.deliveries is not None and wanted != present
        if is_relisted:
            details.append(
                f"deliveries {len(present):,} -> {len(wanted):,}"
                if len(present) != len(wanted)
                else "deliveries"
            )
        if details:
            update = new.model_copy(
                update={"stock": stock, "deliveries": deliveries if is_relisted else None}
            )
            event = {name: value for name, value in from_json(update.encode()).items() if value is not None}
            subject = f"material {quote(new.material)}"
            self._changes.append(Change("change" if old else "add", subject, "; ".join(details), event))

    def _new_count(self, new: MaterialUpdated, old: MaterialEntry | None, *, recount: bool) -> float | None:
        if (
            new.stock is None
            or old is None
            or old.counted is None
            or _rounded(old.counted) != _rounded(new.stock)
        ):
            return new.stock
        if _rounded(old.stock) == _rounded(new.stock):
            return None
        if not recount:
            text = (
                "the stock is as last counted, so the shop keeps its running stock (--recount sends it again)"
            )
            self._note(text, f"{quote(new.material)} {new.stock:.12g}, now {old.stock:.12g}")
        return new.stock if recount else None


def _rounded(amount: float) -> float:
    """To a millionth, as the shop keeps it."""
    return round(amount, 6)
