"""What a user may have to say about a spreadsheet."""

from dataclasses import dataclass
from datetime import datetime

from ..errors import InputError, quote

_CHOICES = {
    "due_day": ("start", "end"),
    "repeats": ("steps", "alternatives"),
    "releases": ("job", "step"),
}


@dataclass(frozen=True)
class SheetOptions:
    """Each field settles one thing that a sheet can leave open. All but the last are flags."""

    encoding: str | None = None
    """The code page of a file that is not Unicode, such as `cp1252`."""
    decimal: str | None = None
    """The decimal mark: `point` or `comma`."""
    dates: str | None = None
    """The order in dates such as 01/02/2026: `dmy` or `mdy`."""
    timezone: str | None = None
    """The IANA zone of dates without an offset; by default UTC."""
    start: str | None = None
    """The instant of time 0; by default the earliest release."""
    sheet: str | None = None
    """The name of the workbook's sheet that holds the orders."""
    columns: tuple[str, ...] = ()
    """Each `FIELD=HEADING` has the column with that heading read as that field."""
    unit: str | None = None
    """The unit of times that state none: `s`, `min` or `h`."""
    due_day: str | None = None
    """Whether a due day with no time means its `start` or its `end`."""
    repeats: str | None = None
    """Whether a job's rows with one operation's name are `steps` or `alternatives`."""
    releases: str | None = None
    """Whether a release that only a later step states holds the `job` or that `step`."""
    default_start: datetime | None = None
    """What takes the place of the present as the start of a plant's plan."""

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} takes {' or '.join(choices)}, not {quote(value)}")


DEFAULT_OPTIONS = SheetOptions()
