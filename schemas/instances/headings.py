"""Which field each column of a table holds, as its heading or `--column` says."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from ..errors import InputError, quote, suggest
from ..unplanned import unplanned_feature
from .forms import COSTS, INSTANTS, MEASURED, MEASURES, NEEDS, PLANT_TABLES, SPANS, Form

MINUTE, HOUR, DAY = 60, 3600, 86_400
UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), MINUTE),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), HOUR),
    **dict.fromkeys(("d", "day", "days"), DAY),
}
PIECES = ("piece", "pieces", "pc", "pcs", "pce", "unit", "units", "part", "item", "ea", "each")

_CLOCKS = {"h mm ss": "h", "hh mm ss": "h", "h mm": "h", "hh mm": "h", "mm ss": "min", "m ss": "min"}
_QUALIFIERS = ("planned", "plan", "standard", "std", "expected", "estimated", "est", "target", "total")
_ID_ENDINGS = ("id", "no", "number", "num", "nr", "code", "ref", "name")
_DATE_ENDINGS = ("date", "time", "at", "day", "on", "datetime")
_ENDINGS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*INSTANTS, "date", "until"), _DATE_ENDINGS),
    **dict.fromkeys((*SPANS, "capacity"), ()),
    **dict.fromkeys(MEASURED, (*PIECES, *MEASURES)),
    "quantity": PIECES,
}
"""What may follow a field's heading, where that is not one of `_ID_ENDINGS`."""
_STRICT_ENDINGS = {
    **dict.fromkeys(("job", "operation", "machine", "family"), ("id", "no", "number")),
    **dict.fromkeys(INSTANTS, ("date", "time", "at")),
}
_OWN_NAME, _OWN_NAME_WITH_ENDING, _QUALIFIED = -2, -1, 1_000
"""Ranks of headings. The lowest wins, and a form's other headings count from 0."""
_WEIGHTY = (*SPANS, *INSTANTS, "quantity", "status", "machine", "machines", *NEEDS, *MEASURED, "material")
"""The fields for which it matters which of two columns is read."""


class Column(NamedTuple):
    """`position` counts from 0. `unit` is the seconds in the unit that the heading gives, if any."""

    position: int
    heading: str
    unit: int | None = None


class Choice(NamedTuple):
    """One `--column`. With no `heading` the field is not read; with no `table` it holds for each."""

    text: str
    table: Form | None
    field: str
    heading: str

    @classmethod
    def of(cls, text: str, forms: Sequence[Form]) -> "Choice":
        """Read `FIELD=HEADING` or `TABLE.FIELD=HEADING`."""
        target, equals, heading = text.partition("=")
        if not equals:
            raise InputError(f"--column takes FIELD=HEADING, such as due=Deadline, not {quote(text)}")
        title, _, name = target.rpartition(".")
        table = plant_table(title, forms[::-1]) if title else None
        if title and table not in forms:
            raise InputError(f"--column {quote(text)}: the file has no table {quote(title)}")
        choice = cls(text, table, name, heading.strip())
        if not any(map(choice.field_in, forms)):
            known = dict.fromkeys(one for form in ([table] if table else forms) for one in form.fields)
            hint = suggest(name, known) or f"; the fields are {', '.join(known)}"
            raise InputError(f"--column: there is no field {quote(name)}{hint}")
        return choice

    def field_in(self, form: Form) -> str | None:
        """The form's field that it names, by the field's own name or by one of its headings."""
        if self.table not in (None, form):
            return None
        key = _key(self.field)
        own = (name for name in form.fields if _key(name) == key)
        return next(own, None) or next((name for name, _ in _vocabulary(form).get(key, ())), None)


class _Claim(NamedTuple):
    """A heading that could stand for a field."""

    rank: int
    field: str
    column: Column


class Headings:
    """One row, read as the headings of a form. `columns` has the fields that it names."""

    def __init__(self, values: Sequence[object], form: Form, choices: Iterable[Choice] = ()) -> None:
        self.form = form
        self.texts = {at: text for at, value in enumerate(values) if (text := _text(value))}
        self.columns: dict[str, Column] = {}
        self.chosen: set[Choice] = set()
        self._unread: set[str] = set()
        for choice in choices:
            self._choose(choice)
        claims = (claim for at, text in self.texts.items() for claim in _claims(at, text, form))
        self._claims = sorted(claims, key=lambda claim: claim.rank)
        # The column that orders the steps may also name them.
        taken = {column.position for name, column in self.columns.items() if name != "sequence"}
        for _, name, column in self._claims:
            if name not in self.columns and name not in self._unread and column.position not in taken:
                self.columns[name] = column
                taken.add(column.position)
        for at, text in self.ignored.items():
            self._add_numbered(at, text)

    def _add_numbered(self, at: int, text: str) -> None:
        """Read a column such as `Tool 2`."""
        if match := re.fullmatch(r"(\D+)(\d\d?)\)?", text):
            for _, name, _ in _claims(at, match[1].rstrip("#"), self.form):
                if name in NEEDS and name not in self._unread:
                    self.columns.setdefault(f"{name} {match[2]}", Column(at, text))

    def _choose(self, choice: Choice) -> None:
        if (name := choice.field_in(self.form)) is None:
            return
        if not choice.heading:
            self._unread.add(name)
            self.chosen.add(choice)
        alike = [
            at for at, text in self.texts.items() if choice.heading and _key(text) == _key(choice.heading)
        ]
        if alike:
            at = next((at for at in alike if self.texts[at] == choice.heading), alike[0])
            unit = split_unit(self.texts[at])[1] if name in (*SPANS, *INSTANTS) else None
            self.columns[name] = Column(at, self.texts[at], unit)
            self.chosen.add(choice)

    @property
    def missing(self) -> list[str]:
        """The required fields that no column holds."""
        return [names[0] for names in self.form.required if not self.columns.keys() & set(names)]

    @property
    def are_own_names(self) -> bool:
        """Whether each required field is headed by its own name."""
        own = {claim.field for claim in self._claims if claim.rank < 0}
        return all(names[0] in own for names in self.form.required)

    @property
    def ignored(self) -> dict[int, str]:
        """The headings of the columns that are not read, by position."""
        read = {column.position for column in self.columns.values()}
        return {at: text for at, text in self.texts.items() if at not in read}

    def require_clear(self) -> None:
        """Refuse a second column for a strict field, and what looks like the misspelling of one."""
        chosen = {choice.field_in(self.form) for choice in self.chosen}
        absent = [name for name in self.form.strict if name not in self.columns and name not in chosen]
        for at, text in self.ignored.items():
            for rank, name, column in self._claims:
                if column.position == at and rank < 0 and name not in chosen:
                    raise InputError(f"the column {quote(text)} is the second for {name}: rename one")
            if near := _near(text, absent):
                raise InputError(
                    f"the column {quote(text)} is not known: call it {near!r} to have it read, "
                    "else something unlike"
                )

    def doubt_about(self, at: int) -> str | None:
        """Why the plan may be wrong without the ignored column at a position."""
        text = self.texts[at]
        claimed = [claim.field for claim in self._claims if claim.column.position == at]
        if self._unread & set(claimed):
            return None
        for name in claimed:
            rival = self.columns[name].heading
            if name in _WEIGHTY or _key(rival) == _key(text):
                flag = f"--column {quote(f'{name}={text}')}"
                return f"{name} is read from {quote(rival)}, unless you give {flag}"
        if claimed:
            return None
        if feature := unplanned_feature(text):
            return feature
        if near := _near(text, [name for name in self.form.fields if name not in self.columns]):
            return f"to have it read, give --column {quote(f'{near}={text}')}"
        phrase = f" {' '.join(words(text))} "
        for lack, signs in self.form.unhonoured.items():
            if any(f" {sign} " in phrase for sign in signs):
                return lack.replace("HEADING", quote(text))
        is_time = split_unit(text)[1] or {"time", "duration", "setup"} & set(words(text))
        if is_time and "duration" in self.form.fields and not {"actual", "real"} & set(words(text)):
            return "it looks like a time, which --column FIELD=HEADING can have read"
        return None


def plant_table(title: str, forms: Sequence[Form] = PLANT_TABLES) -> Form | None:
    """The table that a sheet or a file is named for. Numbers, and a workbook's name before it, are let be."""
    key = "".join(word for word in words(title.rpartition(" - ")[2]) if not word.isdigit())
    return next((form for form in forms if key in map(_key, form.titles)), None)


def words(value: object) -> list[str]:
    """The words of a heading, in lower case. A slash is `per`, and `#` is `no`."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", str(value or "")[:200]))
    text = re.sub(r"(?<=\w) ?#", " no ", text).replace("/", " per ")
    return re.findall(r"[^\W_]+", text.casefold())


def split_unit(text: str) -> tuple[list[str], int | None]:
    """A heading's words but for its unit of time, and the seconds in that unit. Any piece is `piece`."""
    phrase = re.sub(rf"\b(per ({'|'.join(PIECES)})|each)\b", "per piece", " ".join(words(text)))
    for clock, unit in _CLOCKS.items():
        phrase = re.sub(rf"\b{clock}$", unit, phrase)
    parts = phrase.split()
    last = max((at for at, word in enumerate(parts) if word in UNITS), default=None)
    if last is None or (parts[last] == "min" and parts[last + 1 :][:1] in (["lag"], ["wait"])):
        return parts, None
    before = parts[: last - 1] if parts[:last][-1:] == ["in"] else parts[:last]
    return before + parts[last + 1 :], UNITS[parts[last]]


def _text(value: object) -> str:
    return "" if value is None else " ".join(str(value)[:200].replace("\ufeff", "").split())


def _key(text: str) -> str:
    return "".join(words(text))


@cache
def _vocabulary(form: Form) -> dict[str, list[tuple[str, int]]]:
    """For each heading without its spaces, the fields that it can stand for, with its rank for each."""
    known: dict[str, list[tuple[str, int]]] = {}
    listed = {_key(heading) for headings in form.fields.values() for heading in headings}
    for name, headings in form.fields.items():
        endings = _ENDINGS.get(name, _ID_ENDINGS)
        keys = [_key(heading) + ending for heading in headings for ending in ("", *endings)]
        # A heading as it is listed, such as `op no`, is not another field's with an ending.
        keys = [key for key in keys if key not in listed or key in map(_key, headings)]
        ranks = {key: rank for rank, key in reversed(list(enumerate(keys)))}
        if name in form.strict:
            ranks |= {name + ending: _OWN_NAME_WITH_ENDING for ending in _STRICT_ENDINGS.get(name, ())}
            ranks[_key(name)] = _OWN_NAME
        for key, rank in ranks.items():
            known.setdefault(key, []).append((name, rank))
    return known


def _claims(at: int, text: str, form: Form) -> Iterator[_Claim]:
    """The fields that a heading stands for as it is, or else without its unit and a word like `planned`."""
    known = _vocabulary(form)
    if whole := known.get(_key(text)):
        yield from (_Claim(rank, name, Column(at, text)) for name, rank in whole if name != "rate")
        return
    parts, unit = split_unit(text)
    penalty = 0
    while parts[:1] and parts[0] in _QUALIFIERS:
        parts, penalty = parts[1:], _QUALIFIED
    for key in ("".join(parts), "".join(parts) + "time")[: 2 if unit else 1]:
        fields = (*SPANS, *INSTANTS) if unit else set(form.fields) - {"rate", *(COSTS if penalty else ())}
        if found := [(name, rank) for name, rank in known.get(key, ()) if name in fields]:
            yield from (_Claim(rank + penalty, name, Column(at, text, unit)) for name, rank in found)
            return


def _near(text: str, absent: list[str]) -> str | None:
    first = words(text)[:1]
    if first and first[0] in absent and first[0] in INSTANTS:
        return first[0]
    return next(iter(get_close_matches(_key(text), absent, n=1, cutoff=0.87)), None)
