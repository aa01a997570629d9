"""What each step of a part consumes, from its routing and the table BOM."""

from ...errors import quote
from ..cell_reader import CellReader
from ..forms import BOM, ROUTINGS
from ..ids import Names
from ..materials import Materials, Use
from ..routings import Step
from ..table import Record, cells_of


class BillsOfMaterials:
    """The rows of BOM by part. A row that names no step is for the first."""

    def __init__(self, rows: list[Record], parts: Names, materials: Materials, reader: CellReader) -> None:
        self._materials, self._reader = materials, reader
        self._rows: dict[str, list[Record]] = {}
        for row in rows:
            if (name := reader.name(row["part"])) in parts:
                self._rows.setdefault(parts.spelling(name, row["part"]), []).append(row)
            else:
                reader.account.doubt(row["part"].told("has no routing, so its row is left out"), "BOM part")

    def uses(self, part: str, steps: list[Step]) -> list[list[Use]]:
        """Those of each step."""
        uses = [self._materials.of_step(ROUTINGS, step.rows, per_piece=True) for step in steps]
        places = {
            self._reader.name(cell).casefold(): place
            for place, step in reversed(list(enumerate(steps)))
            for cell in cells_of(step.rows, "sequence", "operation")
        }
        for row in self._rows.get(part, ()):
            place = places.get(self._reader.name(row["step"]).casefold()) if "step" in row else 0
            if place is None:
                raise row["step"].fault(f"is no step of {quote(part)} in Routings")
            uses[place] += self._materials.uses(BOM, row, per_piece=True)
        return uses
