"""What a user may have to say about an order book."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SheetOptions:
    """Each field settles one thing that a sheet can leave open, and is a flag of the same name."""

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


DEFAULT_OPTIONS = SheetOptions()
