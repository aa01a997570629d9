"""Each part's operations, from the table Routings."""

from collections.abc import Mapping

from ...errors import quote, suggest
from ...values import given
from ..amounts import counted_names
from ..cell_reader import CellReader, agreed
from ..forms import BOM, PLACES, ROUTINGS, RUN_TIMES, SETUPS, Form
from ..ids import Names
from ..instance import Document
from ..materials import Materials, Use, consumption
from ..needs import ALL_OF, Resources
from ..routings import Step, operations_of, steps_of
from ..table import Cell, Record, cells_of, first_of
from .bom import BillsOfMaterials
from .machines import Machines

_NAMING = ("sequence", "operation")


class Routings:
    """Each part's operations. A routing is checked once an open order needs it."""

    def __init__(
        self,
        tables: Mapping[Form, list[Record]],
        machines: Machines,
        resources: Resources,
        materials: Materials,
        reader: CellReader,
    ) -> None:
        rows, self._resources, self._has_changeovers = tables[ROUTINGS], resources, bool(tables[SETUPS])
        self._machines, self._reader, self._parts = machines, reader, Names(reader.account)
        self._rows: dict[str, list[Record]] = {}
        self._operations: dict[str, list[tuple[Document, list[Use]]]] = {}
        self.has_families = bool(cells_of(rows, "family"))
        for row in rows:
            self._rows.setdefault(self._parts.spelling(reader.name(row["part"]), row["part"]), []).append(row)
            self._adopt_resources(row)
        resources.learn_skills(rows)
        resources.assume(rows)
        self._bills = BillsOfMaterials(tables[BOM], self._parts, materials, reader)

    def _adopt_resources(self, row: Record) -> None:
        """Beside a work centre, a column such as Resource may name people and tools in place of machines."""
        for cell in cells_of([row], "machine", "machines"):
            if len(cells_of([row], *PLACES)) > 1 and str(cell.value) not in self._machines:
                names = [name for name, _ in counted_names(str(cell.value), ALL_OF, self._resources.knows)]
                if names and all(
                    self._resources.knows(name) and name not in self._machines for name in names
                ):
                    row[f"needs {cell.column}"] = row.pop(cell.column)._replace(column="needs")

    def part(self, cell: Cell) -> str:
        """The part that an order names."""
        if (name := self._reader.name(cell)) not in self._parts:
            raise cell.fault(f"has no rows in Routings{suggest(name, self._rows)}")
        return self._parts.spelling(name, cell)

    def operations(self, part: str, quantity: float) -> list[Document]:
        """Those of an order for so many pieces."""
        return [
            operation | given(consumes=consumption(uses, quantity)) if uses else operation
            for operation, uses in self._steps(part)
        ]

    def is_per_piece(self, part: str, *, in_material: bool = False) -> bool:
        """Whether a time of the part is for one piece; or an amount `in_material`."""
        if in_material:
            return any(use.per_piece for _, uses in self._steps(part) for use in uses)
        return any(operation["per_piece"] for operation, _ in self._steps(part))

    def _steps(self, part: str) -> list[tuple[Document, list[Use]]]:
        if part not in self._operations:
            steps = steps_of(self._rows[part], self._reader, _NAMING, self._machines.of)
            operations = operations_of(steps, self._reader, _NAMING)
            for operation, step in zip(operations, steps, strict=True):
                has_setup = self._has_changeovers or "setup" in operation
                operation |= self._work(step) | self._resources.needs(step.rows, has_setup=has_setup)
            self._operations[part] = list(zip(operations, self._bills.uses(part, steps), strict=True))
        return self._operations[part]

    def _work(self, step: Step) -> Document:
        """Where a step can be done, and how long it takes."""
        cells = [first_of(row, "per_piece", "rate", "duration") for row in step.rows]
        per_piece = agreed(cells, lambda cell: cell.column != "duration", ": only one of them is per piece")
        if len(times := cells_of(step.rows[:1], *RUN_TIMES)) > 1:
            unused = next(cell for cell in times if cell != cells[0])
            self._reader.account.doubt(
                unused.told("is not used, since the row has a time per piece"), "two times"
            )
        if len(step.rows) == 1 and (group := self._machines.centre(step.rows[0])):
            return {"group": group, "duration": self._reader.duration(cells[0]), "per_piece": per_piece}
        durations: dict[str, float] = {}
        for row, cell in zip(step.rows, cells, strict=True):
            for machine in self._machines.of(row):
                if machine in durations:
                    raise first_of(row, *_NAMING).fault(f"is listed twice for the machine {quote(machine)}")
                durations[machine] = self._reader.duration(cell)
        return {"machines": durations, "per_piece": per_piece}
