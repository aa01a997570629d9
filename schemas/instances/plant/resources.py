"""A plant's operators and tools, and their absences, from its tables."""

from collections.abc import Mapping
from datetime import datetime

from ...decoding import to_event
from ...events import Event
from ...values import given
from ..amounts import capacity, counted_names, is_nothing
from ..cell_reader import CellReader, agreed
from ..forms import ABSENCES, NEEDS, OPERATORS, PEOPLE, RESOURCES, TOOLING, TOOLS, Form
from ..headings import Column, words
from ..needs import ALL_OF, Resources, cells_for
from ..routings import listed_names
from ..table import Cell, Record, Table, cells_of, first_of
from .calendars import Calendars

RESOURCE_TABLES = {
    OPERATORS: (*PEOPLE, "needs", "setup_needs"),
    TOOLING: (*TOOLS, "needs", "setup_needs"),
    RESOURCES: NEEDS,
}
"""The tables that list resources, and the fields of a step that may then name only those."""
_MOST_UNITS = 10**6
_MARKED = "has_skill"


def add_skill_columns(table: Table, routings: list[Record]) -> None:
    """Read a skills matrix: a column that is headed like something that steps need marks who has it."""
    texts = {str(cell.value) for row in routings for cell in cells_for(row, *NEEDS)}
    items = (item for text in texts for item in counted_names(text, ALL_OF, lambda _: False))
    needed = {tuple(words(name)) for name, _ in items}
    for at, heading in table.headings.ignored.items():
        if tuple(words(heading)) in needed:
            table.headings.columns[f"{_MARKED} {heading}"] = Column(at, heading)


class ListedResources:
    """Fills `resources` from the tables. A resource may have a row for each skill or absence."""

    def __init__(
        self,
        tables: Mapping[Form, Table],
        rows: Mapping[Form, list[Record]],
        calendars: Calendars,
        reader: CellReader,
    ) -> None:
        self._reader, self.resources = reader, Resources(reader)
        self._absences = [(first_of(row, "resource", "name"), row) for row in rows[ABSENCES]]
        rows_of: dict[str, list[Record]] = {}
        for form, fields in RESOURCE_TABLES.items():
            self.resources.expect(fields if rows[form] else ())
            for row in rows[form]:
                rows_of.setdefault(name := self._add(form, row, rows_of), []).append(row)
                if "capacity" in tables[form].headings.columns:
                    self.resources.documents[name]["capacity"] = 1
        for name, own in rows_of.items():
            self._describe(name, own, calendars)

    def _add(self, form: Form, row: Record, earlier: dict[str, list[Record]]) -> str:
        cell = first_of(row, "resource", "name")
        name = self.resources.add(self._reader.name(cell), cell, is_person=form is OPERATORS)
        if name in earlier:
            first = first_of(earlier[name][0], "resource", "name").place
            if first.rpartition(", ")[0] != cell.place.rpartition(", ")[0]:
                raise cell.fault(f"is also the id of another resource, in {first}")
        if "name" in row:
            self.resources.alias(name, row["name"])
        if "date" in row or "until" in row:
            self._absences.append((cell, {field: row[field] for field in row.keys() & {"date", "until"}}))
        return name

    def _describe(self, name: str, rows: list[Record], calendars: Calendars) -> None:
        reader, document = self._reader, self.resources.documents[name]
        if (units := agreed(cells_of(rows, "capacity"), self._units)) is not None:
            document["capacity"] = units
        cells = [cell for cell in cells_of(rows, "calendar") if not is_nothing(cell.value)]
        agreed(cells, lambda cell: reader.name(cell).casefold())
        if cells:
            document["calendar"] = calendars.follow_named(cells[0])
        cells = [cell for row in rows for cell in cells_for(row, "skill", "kind", _MARKED)]
        for cell in (cell for cell in cells if not is_nothing(cell.value)):
            field, _, heading = cell.column.partition(" ")
            for skill in [heading] if field == _MARKED else listed_names(cell, reader):
                self.resources.join(name, skill, cell)

    def _units(self, cell: Cell) -> int:
        units = capacity(cell, self._reader)
        return units if isinstance(units, int) else _MOST_UNITS

    def absences(self, origin: datetime) -> list[Event]:
        """A `resource.updated` for each absence that is not over at `origin`."""
        events = []
        for cell, row in self._absences:
            name = self.resources.find(self._reader.name(cell), cell)
            if name is None or name not in self.resources.documents:
                self._reader.account.doubt(cell.told("is no resource, so its absence is left out"), "absent")
                continue
            start, end = self._period(row)
            left = agreed(cells_of([row], "capacity"), self._units)
            if left is None and self.resources.documents[name].get("capacity", 1) > 1:
                cause = "is absent as a whole; a column 'Capacity' in Absences says how many are left"
                self._reader.account.doubt(cell.told(cause), "absent pool")
            if end > origin:
                fields = {"resource": name, "capacity": left or 0, "from": start, "until": end}
                events.append(to_event(given(type="resource.updated", **fields), self._reader.limits))
        return events

    def _period(self, row: Record) -> tuple[datetime | None, datetime]:
        """From the start of its first day to the end of its last, unless they have times."""
        reader = self._reader
        start = reader.instant(row["date"]) if "date" in row else None
        if "until" in row:
            end = reader.instant(row["until"], day_ends=True)
        else:
            day = row["date"]._replace(value=reader.instant(row["date"]).astimezone(reader.dates.zone).date())
            end = reader.instant(day, day_ends=True)
            reader.account.note("absences", "one with no end lasts to the end of its day")
        if start is not None and end <= start:
            raise row["until"].fault(f"is not after {reader.dates.spell(start)}")
        return start, end
