"""A plant's machines, work centres and changeovers, from its tables Machines and Setups."""

from collections.abc import Iterable

from ...errors import quote, suggest
from ...values import given
from ..amounts import machine_capacity
from ..cell_reader import CellReader, agreed
from ..ids import Names
from ..instance import Document
from ..routings import listed_names
from ..table import Cell, Record, cells_of, first_of
from .calendars import Calendars

_ANY = ("*", "any", "all")


class Machines:
    """The machines by name, and by work centre. `named` are the work centres as the routings have them."""

    def __init__(
        self, rows: list[Record], named: Iterable[Cell], reader: CellReader, *, has_capacities: bool
    ) -> None:
        self._reader, self._has_capacities = reader, has_capacities
        self._names, self._centre_names = Names(reader.account), Names(reader.account)
        self._rows: dict[str, list[Record]] = {}
        self._centres: dict[str, list[str]] = {}
        whole = {cell.value for cell in named}
        for row in rows:
            cell = first_of(row, "machine", "work_centre")
            name = self._names.spelling(reader.name(cell), cell)
            centres = self._centres_in(row["work_centre"], whole) if "work_centre" in row else []
            if name in self._rows and all(name in self._centres.get(one, ()) for one in centres):
                raise cell.fault(
                    f"is listed twice, first in {first_of(self._rows[name][0], cell.column).place}"
                )
            self._rows.setdefault(name, []).append(row)
            reader.limits.require("machines", len(self._rows), f"{cell.place}: the number of machines")
            for centre in centres:
                self._centres[centre] = list(dict.fromkeys([*self._centres.get(centre, ()), name]))

    def _centres_in(self, cell: Cell, whole: set[object]) -> list[str]:
        names = [self._reader.name(cell)] if cell.value in whole else listed_names(cell, self._reader)
        return [self._centre_names.spelling(name, cell) for name in names]

    def documents(self, calendars: Calendars) -> list[Document]:
        """The machines, as `shop.configured` has them."""
        groups: dict[str, list[str]] = {}
        for centre, names in self._centres.items():
            for name in names:
                groups.setdefault(name, []).append(centre)
        may_guess = not any(cells_of(rows, "calendar") for rows in self._rows.values())
        machines = []
        for name, rows in self._rows.items():
            cells, own = cells_of(rows, "calendar"), sorted(groups.get(name, ()))
            agreed(cells, lambda cell: self._reader.name(cell).casefold())
            machine = first_of(rows[0], "machine", "work_centre")
            calendar = calendars.follow(next(iter(cells), None), machine, [name, *own], may_guess=may_guess)
            capacity = self.capacity(name) or (1 if self._has_capacities else None)
            machines.append(given(id=name, groups=own or None, calendar=calendar, capacity=capacity))
        return machines

    def capacity(self, name: str) -> int | str | None:
        """How many operations a machine holds at once, if its rows say."""
        cells = cells_of(self._rows[name], "capacity")
        return agreed(cells, lambda cell: machine_capacity(cell, self._reader))

    def __contains__(self, name: str) -> bool:
        """Whether it is that of a machine or a work centre."""
        return name in self._names or name in self._centre_names

    def centre(self, row: Record) -> str | None:
        """The work centre on any of whose machines a row is done, if it names just that."""
        cells = cells_of([row], "machine", "machines") or [row["work_centre"]]
        name = self._reader.name(cells[0])
        is_machine = cells[0].column != "work_centre" and name in self._names
        if len(cells) > 1 or is_machine or name not in self._centre_names:
            return None
        return self._centre_names.spelling(name, cells[0])

    def of(self, row: Record) -> list[str]:
        """The machines that a row names, or else those of its work centre."""
        cells = cells_of([row], "machine", "machines") or [row["work_centre"]]
        return list(dict.fromkeys(machine for cell in cells for machine in self._in(cell)))

    def _in(self, cell: Cell) -> list[str]:
        whole = str(cell.value)
        is_known = whole in self
        names = [self._reader.name(cell)] if is_known else listed_names(cell, self._reader)
        if len(names) == 1 and not is_known and "/" in names[0]:
            names = [name.strip() for name in names[0].split("/")]
        return [machine for name in names for machine in self._called(name, cell)]

    def _called(self, name: str, cell: Cell) -> list[str]:
        if name in self._centre_names and (cell.column == "work_centre" or name not in self._names):
            return self._centres[self._centre_names.spelling(name, cell)]
        if name in self._names:
            return [self._names.spelling(name, cell)]
        cause = "has no machine in Machines" if cell.column == "work_centre" else "is not in Machines"
        raise cell._replace(value=name).fault(cause + suggest(name, [*self._centres, *self._rows]))


def changeovers(
    rows: list[Record], machines: Machines, families: Names, reader: CellReader
) -> list[Document]:
    """The setups, as `shop.configured` has them. A machine's own row overrides that of its work centre."""
    if rows and not cells_of(rows, "from_family", "to_family"):
        reader.account.doubt("Setups names no families: --column from=HEADING and to=HEADING read them")
    cells: dict[tuple[str | None, ...], dict[bool, list[Cell]]] = {}
    for row in rows:
        row = {name: cell for name, cell in row.items() if str(cell.value).casefold() not in _ANY}
        ends = [row.get("from_family"), row.get("to_family")]
        change = [families.spelling(reader.name(cell), cell) if cell else None for cell in ends]
        is_placed = "machine" in row or "work_centre" in row
        is_own = is_placed and machines.centre(row) is None
        for machine in machines.of(row) if is_placed else [None]:
            if machine is not None and machines.capacity(machine) not in (None, 1):
                cause = f"has no effect on {quote(machine)}, which holds several operations at once"
                reader.account.doubt(row["duration"].told(cause), "no changeovers")
            cells.setdefault((machine, *change), {}).setdefault(is_own, []).append(row["duration"])
    return [
        given(
            machine=machine, **{"from": before}, to=after, duration=agreed(found[max(found)], reader.duration)
        )
        for (machine, before, after), found in cells.items()
    ]
