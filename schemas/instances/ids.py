"""Ids in cells, which a spreadsheet may have rounded or turned into dates."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from ..errors import InputError, quote
from ..limits import Limits
from .account import Account
from .table import Cell
from .workbook import Uncalculated

_WHOLE = re.compile(r"(\d+)[.,]0+")
_FRACTION = re.compile(r"\d+[.,]\d*[1-9]\d*")
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d\d")
_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)")
_UNDECODED = re.compile("[\udc80-\udcff]")


class Ids:
    """Reads one column's ids. `10.0` is 10, unless the column also has ids such as `10.1`."""

    def __init__(self, cells: Iterable[Cell], limits: Limits) -> None:
        self._keeps_fractions = any(_FRACTION.fullmatch(str(cell.value)[:40]) for cell in cells)
        self._limits = limits

    def name(self, cell: Cell) -> str:
        value = cell.value
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if not isinstance(value, str | int | float):
            raise cell.fault("has been turned into a date or a time: format the column as text")
        text = str(value)
        if _ROUNDED.fullmatch(text):
            raise cell.fault("has lost its last digits: format the column as text")
        self._limits.require("id_length", len(text), f"{cell.place}: the length of {cell.column}")
        whole = None if self._keeps_fractions else _WHOLE.fullmatch(text)
        return whole[1] if whole else text


class Names:
    """Names of one kind. Those that differ only in case or spacing are one, spelt as the first."""

    def __init__(self, account: Account) -> None:
        self._account = account
        self._spellings: dict[str, str] = {}
        self._lookalikes: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return _folded(name) in self._spellings

    def __iter__(self) -> Iterator[str]:
        return iter(self._spellings.values())

    def spelling(self, name: str, cell: Cell) -> str:
        """The first spelling of a name, which `cell` has. A new name is added."""
        if name not in self:
            look = _folded(unicodedata.normalize("NFKC", name)).rstrip(".,;:")
            if (other := self._lookalikes.setdefault(look, name)) != name:
                cause = f"is not taken to be {quote(other)}, though it looks like it"
                self._account.doubt(cell._replace(value=name).told(cause), f"look of {cell.column}")
        first = self._spellings.setdefault(_folded(name), name)
        if first != name:
            cause = f"is taken to be {quote(first)}, from which it differs only in case or spacing"
            self._account.doubt(cell._replace(value=name).told(cause), f"spelling of {cell.column}")
        return first


def _folded(name: str) -> str:
    return "".join(name.casefold().split())


def require_legible(cell: Cell) -> None:
    """Refuse a cell that holds no value of its own, or bytes of an unknown code page."""
    if isinstance(cell.value, Uncalculated):
        raise cell.fault("is a formula with no result: open the workbook in a spreadsheet and save it")
    if not isinstance(cell.value, str):
        return
    if _ERROR.fullmatch(cell.value):
        raise cell.fault("is a formula's error")
    if _UNDECODED.search(cell.value):
        western = cell.value.encode(errors="surrogateescape").decode("cp1252", "replace")
        raise InputError(
            f"{cell.place}: {cell.column} is not UTF-8: name the file's code page, "
            f"such as --encoding cp1252, in which it reads {quote(western)}"
        )
