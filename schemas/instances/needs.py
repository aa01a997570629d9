"""The operators and tools that the rows of a step name, as its `needs` and `setup_needs`."""

import math
import re
from collections import Counter

from ..errors import listed, quote, suggest
from ..values import given
from .account import NAMES_SHOWN, Account
from .amounts import counted_names, is_nothing
from .cell_reader import CellReader
from .forms import NEEDS, PEOPLE, TOOLS
from .headings import words
from .ids import Names
from .instance import Document
from .table import Cell, Record, Table

ALL_OF = re.compile(r"[,;+&\n]| and ", re.IGNORECASE)
_ONE_OF = re.compile(r"\|| or ", re.IGNORECASE)
_ANYONE = ("operator", "operators", "worker", "workers", "crew", "labour", "labor", "person", "people")
_SOMEONE = ("yes", "y", "x", "true", "any", "anyone", "required", "manned")
_FEW = 4
"""Numbers up to this may be a head count as well as someone's id."""
_RESOURCE_COLUMN = {"needs": ("people or tools", "work_centre"), "machines": ("further machines", "needs")}
Amounts = Counter[str]


def cells_for(row: Record, *fields: str) -> list[Cell]:
    """A row's cells for some fields, with those of numbered columns such as `Tool 2`."""
    return [cell for name, cell in row.items() if name.partition(" ")[0] in fields]


def doubt_resource_column(table: Table, account: Account) -> None:
    """Beside the column of machines, one headed Resource may hold more machines, or people and tools."""
    columns, chosen = (
        table.headings.columns,
        {choice.field_in(table.headings.form) for choice in table.headings.chosen},
    )
    for field, (meaning, other) in _RESOURCE_COLUMN.items():
        heading = columns[field].heading if field in columns and field not in chosen else ""
        if (
            "machine" in columns
            and words(heading)[:1] in (["resource"], ["resources"])
            and "need" not in heading.lower()
        ):
            flag = f"--column {quote(f'{other}={heading}')}"
            account.doubt(f"the column {quote(heading)} is read as {meaning}, unless you give {flag}")


class Resources:
    """A shop's resources. Where no table lists those of a field, each name in that field is one."""

    def __init__(self, reader: CellReader) -> None:
        self._reader, self._account = reader, reader.account
        self._names, self._aliases = Names(reader.account), Names(reader.account)
        self._alias_of: dict[str, set[str]] = {}
        self._groups: dict[str, list[str]] = {}
        self._assumed: dict[str, str] = {}
        self._listed_fields: set[str] = set()
        self._people: list[str] = []
        self._is_needed = False
        self.documents: dict[str, Document] = {}

    def expect(self, fields: tuple[str, ...]) -> None:
        """Note that a table lists all that these fields may name."""
        self._listed_fields.update(fields)

    def add(self, name: str, cell: Cell, *, is_person: bool = False) -> str:
        """Add a resource unless it is there, and return its spelling."""
        name = self._names.spelling(name, cell)
        if name not in self.documents:
            self.documents[name] = {"id": name}
            self._people += [name] * is_person
            count = len(self.documents)
            self._reader.limits.require("resources", count, f"{cell.place}: the number of resources")
        return name

    def alias(self, name: str, cell: Cell) -> None:
        """Let a resource also go by the name in a cell."""
        self._alias_of.setdefault(self._aliases.spelling(str(cell.value), cell), set()).add(name)

    def join(self, name: str, group: str, cell: Cell) -> str:
        """Make a resource a member of a group, and return the group's spelling."""
        group = self._names.spelling(group, cell)
        if name not in self._groups.setdefault(group, []):
            self._groups[group].append(name)
            self.documents[name].setdefault("groups", []).append(group)
        return group

    def knows(self, name: str) -> bool:
        return name in self._names or name in self._aliases

    def find(self, name: str, cell: Cell) -> str | None:
        """The resource or group of that name."""
        if name in self._names:
            return self._names.spelling(name, cell)
        if name not in self._aliases:
            return None
        first, *others = sorted(self._alias_of[self._aliases.spelling(name, cell)])
        if others:
            raise cell.fault(f"is the name of both {quote(first)} and {quote(others[0])}: give the id")
        return first

    def learn_skills(self, rows: list[Record]) -> None:
        """With no table of people, an operator has the skills that rows name with them."""
        for row in rows if "skill" not in self._listed_fields else ():
            if "skill" in row and "operator" in row and not is_nothing(row["skill"].value):
                for name in self._amounts([row["operator"]]).keys() & self.documents.keys():
                    for skill, _ in counted_names(str(row["skill"].value), ALL_OF, lambda _: False):
                        self.join(name, skill, row["skill"])

    def assume(self, rows: list[Record]) -> None:
        """Add what rows name and no table lists, whether or not an order needs it."""
        fields = [
            name for name in (*TOOLS, "setter", "needs", "setup_needs") if name not in self._listed_fields
        ]
        for row in rows:
            self._amounts(cells_for(row, *fields))
            if "operator" not in self._listed_fields:
                self._people_in(row)

    def needs(self, rows: list[Record], *, has_setup: bool) -> Document:
        """Tools are also held during a setup. So are the operators, unless a setter is named."""
        rows = [row for row in rows if cells_for(row, *NEEDS)]
        if not rows:
            return {}
        people = self._common([self._people_in(row) for row in rows], rows)
        tools, others = (self._of_fields(rows, *fields) for fields in (TOOLS, ["needs"]))
        in_setup = Amounts()
        if has_setup:
            names_setter = any(cells_for(row, "setter", "setup_needs") for row in rows)
            in_setup = tools | (self._of_fields(rows, "setter", "setup_needs") if names_setter else people)
            if people and not names_setter:
                self._account.note("setups", "a step's operators also set it up, unless it names a setter")
        self._is_needed |= bool(people or tools or others or in_setup)
        return given(needs=dict(people | tools | others) or None, setup_needs=dict(in_setup) or None)

    def _of_fields(self, rows: list[Record], *fields: str) -> Amounts:
        return self._common([self._amounts(cells_for(row, *fields)) for row in rows], rows)

    def _common(self, by_row: list[Amounts], rows: list[Record]) -> Amounts:
        """What a step needs on whichever machine. Rows that each name another make that a choice."""
        most, first = Amounts(), cells_for(rows[-1], *NEEDS)[0]
        for amounts in by_row:
            most |= amounts
        if all(amounts == most for amounts in by_row if amounts):
            return most
        is_choice = all(len(amounts) == 1 for amounts in by_row)
        taken = f"{'any one' if is_choice else 'all'} of {listed(map(quote, most))}"
        cause = f"{first.place}: a step has the same needs on all its machines, so this one takes {taken}"
        self._account.doubt(cause, "needs by machine")
        return Amounts({self._choice(list(most), first): max(most.values())}) if is_choice else most

    def _people_in(self, row: Record) -> Amounts:
        """Those who are named, and as many with the skill, or else anyone, as the head count asks."""
        cells = cells_for(row, "operator", "operators")
        counts = {cell: count for cell in cells if (count := self._head_count(cell)) is not None}
        people = self._amounts([cell for cell in cells if cell not in counts])
        skill_cells = cells_for(row, "skill")
        missing = max(counts.values(), default=int(bool(skill_cells))) - people.total()
        if missing <= 0:
            return people
        if skills := self._amounts(skill_cells):
            if len(skills) == 1:
                skills |= Amounts({name: self._fitted(name, missing) for name in skills})
            return people + skills
        if counts and (anyone := self._anyone(next(iter(counts)))):
            people[anyone] += missing
        return people

    def _head_count(self, cell: Cell) -> int | None:
        """How many people a cell asks for, unless it names them."""
        if str(cell.value).casefold() in _SOMEONE and not self.knows(str(cell.value)):
            return 1
        if (number := self._reader.numbers.number(cell)) is None or number < 0:
            return None
        is_listed = "operator" in self._listed_fields
        if cell.column != "operators" and number.is_integer():
            if number > _FEW or (is_listed and self.knows(str(int(number)))):
                return None
            if not is_listed and number:
                cause = "is read as someone's id; --column operators=HEADING reads head counts"
                self._account.doubt(cell.told(cause), "id or count")
                return None
        if not number.is_integer():
            self._account.doubt(cell.told("is rounded up: a person does one thing at a time"), "share")
        return math.ceil(number)

    def _anyone(self, cell: Cell) -> str | None:
        """The resource or group that stands for any operator."""
        for name in self._people:
            self.join(name, _ANYONE[0], cell)
        if known := next((name for name in _ANYONE if name in self._names), None):
            return self.find(known, cell)
        cause = "is ignored: only a plant workbook's table Operators says how many people there are"
        self._account.doubt(cell.told(cause), "head count")
        return None

    def _amounts(self, cells: list[Cell]) -> Amounts:
        amounts = Amounts()
        for cell in (cell for cell in cells if not is_nothing(cell.value)):
            text = cell.value if isinstance(cell.value, str) else self._reader.name(cell)
            items = counted_names(text, ALL_OF, self.knows)
            if len(items) > 1 and "," in text and cell.column == "operator":
                cause = "is read as several people at once, as with +; for any one of them, write 'or'"
                self._account.doubt(cell.told(cause), "list of people")
            for name, amount in items:
                count = math.ceil(self._reader.count(cell._replace(value=amount))) if amount else 1
                name = self._named(name, cell)
                amounts[name] += self._fitted(name, count)
        return +amounts

    def _fitted(self, name: str, amount: int) -> int:
        """The amount, which a resource that no table lists is then taken to have."""
        if name in self._assumed and amount > self.documents[name].get("capacity", 1):
            self.documents[name]["capacity"] = amount
        return amount

    def _named(self, text: str, cell: Cell) -> str:
        """The resource or group that a name, or a choice of names, stands for."""
        names = [text] if self.knows(text) else _ONE_OF.split(text)
        if len(names) == 1 and not self.knows(text):
            parts = [part.strip() for part in text.split("/")]
            names = parts if cell.column in PEOPLE or all(map(self.knows, parts)) else names
        found = [self._one(cell._replace(value=name.strip())) for name in names if name.strip()]
        return self._choice(found, cell)

    def _one(self, cell: Cell) -> str:
        name, field = self._reader.name(cell), cell.column.partition(" ")[0]
        if field not in self._listed_fields and name.isdigit():
            name = f"{'operator' if field in PEOPLE else field} {name}"
        elif field not in self._listed_fields and name.casefold() in _SOMEONE:
            name = field
        if found := self.find(name, cell):
            return found
        if field in self._listed_fields:
            raise cell.fault(f"is no resource or skill of the workbook{suggest(name, self._names)}")
        if field == "skill":
            cause = "is taken to be one person: only a plant workbook's table Operators can list more"
            self._account.doubt(cell.told(cause), "assumed skill")
        self._assumed[name] = field
        return self.add(name, cell)

    def _choice(self, names: list[str], cell: Cell) -> str:
        """A group with the members of all these."""
        if len(names := sorted(set(names))) == 1:
            return names[0]
        group = " or ".join(names)
        self._reader.limits.require("id_length", len(group), f"{cell.place}: the length of a choice")
        for name in names:
            for member in [*self._groups.get(name, ()), *[name] * (name in self.documents)]:
                group = self.join(member, group, cell)
        return group

    def tell(self) -> None:
        """Account for the resources, once all steps have been read."""
        if self._assumed:
            sizes = (f"{self.documents[name].get('capacity', 1)} x {quote(name)}" for name in self._assumed)
            self._account.note("resources", f"assumed to be always there: {listed(sizes, NAMES_SHOWN)}")
        if self._listed_fields and self.documents and not self._is_needed:
            remedy = "name them in Routings, under Operator, Skill or Tool"
            self._account.doubt(f"no step of an open order needs any of the resources: {remedy}")
