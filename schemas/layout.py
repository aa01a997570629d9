"""The parts of a shop's layout: machines, resources, calendars and setups."""

import datetime
import re
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, Self, get_args
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from .errors import InputError, quote
from .values import Duration, Id, Units, read_number

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)
MOST_SHIFTS = 2_000
ONE_DAY = datetime.timedelta(days=1)
LocalSpan = tuple[datetime.datetime, datetime.datetime]
"""A start and an end on the shop's local clock."""

_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Message(BaseModel):
    """A part of an event. Unknown fields are kept, so that they can be reported."""

    model_config = ConfigDict(extra="allow", populate_by_name=True, serialize_by_alias=True)


def _read_day(value: Any) -> Any:
    name = value.strip().lower() if isinstance(value, str) else value
    return name[:3] if name in _DAY_NAMES else name


def _check_time_of_day(text: str) -> str:
    if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?|24:00(:00)?", text):
        raise InputError(f"must be a time of day such as '06:00', not {quote(text)}")
    return text


def midnight(day: datetime.date) -> datetime.datetime:
    return datetime.datetime.combine(day, datetime.time())


def _since_midnight(text: str) -> datetime.timedelta:
    hours, minutes, seconds = (*map(int, text.split(":")), 0)[:3]
    return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _check_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"must be an IANA time zone such as 'Europe/Berlin', not {quote(name)}") from None
    return name


def _read_machine_capacity(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == "unlimited":
        return "unlimited"
    if (number := read_number(value)) is None or number != int(number) or not 1 <= number <= 10**6:
        raise InputError(f"must be a whole number from 1 to 1,000,000 or 'unlimited', not {quote(value)}")
    return int(number)


TimeOfDay = Annotated[str, AfterValidator(_check_time_of_day)]
Zone = Annotated[str, AfterValidator(_check_zone)]
MachineCapacity = Annotated[int | Literal["unlimited"], BeforeValidator(_read_machine_capacity)]
Pattern = Annotated[Id | None, AfterValidator(lambda name: None if name == "*" else name)]


class Shift(Message):
    """Working hours that begin on each of `days`, or on `date` alone.

    An `end` at or before `start` is on the next day.
    """

    days: list[Annotated[Day, BeforeValidator(_read_day)]] = Field(default=list(DAYS), min_length=1)
    date: datetime.date | None = None
    start: TimeOfDay
    end: TimeOfDay

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.date is not None and not 1970 <= self.date.year < 2200:
            raise InputError(f"date: {self.date} is not between the years 1970 and 2200")
        if self.date is not None and DAYS[self.date.weekday()] not in self.days:
            raise InputError(f"has days and date, and {self.date} is none of those days; give only one")
        return self

    def hours(self) -> tuple[datetime.timedelta, datetime.timedelta]:
        """Its start and end, on the local clock from the midnight before it begins."""
        start, end = _since_midnight(self.start), _since_midnight(self.end)
        return start, end + datetime.timedelta(days=end <= start)

    def without(self, withdrawn: list["Shift"]) -> "Shift | None":
        """What is left of it once the shifts with its hours, on its date or its days, are withdrawn."""
        alike = [other for other in withdrawn if (other.date, other.hours()) == (self.date, self.hours())]
        if not alike:
            return self
        days = [day for day in self.days if not any(day in other.days for other in alike)]
        return self.model_copy(update={"days": days}) if days and self.date is None else None


class Calendar(Message):
    """When a machine works: round the clock without `shifts`.

    A `closed` day has no work from midnight to midnight, and no shift begins on it. Dated shifts are exempt.
    """

    shifts: list[Shift] = Field(
        default=[Shift(start="00:00", end="24:00")], min_length=1, max_length=MOST_SHIFTS
    )
    closed: list[datetime.date] = []

    def open_time(self, days: Iterable[datetime.date]) -> Iterator[LocalSpan]:
        """The weekly shifts that begin on `days`, and all dated ones. They may overlap."""
        closed = set(self.closed)
        weekly = [(shift.days, *shift.hours()) for shift in self.shifts if shift.date is None]
        for day in (day for day in days if day not in closed):
            for weekdays, start, end in weekly:
                if DAYS[day.weekday()] in weekdays:
                    last = min(end, ONE_DAY) if day + ONE_DAY in closed else end
                    yield midnight(day) + start, midnight(day) + last
        for shift in self.shifts:
            if shift.date is not None:
                start, end = shift.hours()
                yield midnight(shift.date) + start, midnight(shift.date) + end


class CalendarEntries(Message):
    """Some of a calendar's shifts and closed days."""

    shifts: list[Shift] = Field(default=[], max_length=MOST_SHIFTS)
    closed: list[datetime.date] = []


class Setup(Message):
    """A changeover between families. A `machine`, `from` or `to` that is omitted or `*` matches any."""

    machine: Pattern = None
    from_: Pattern = Field(default=None, alias="from")
    to: Pattern = None
    duration: Duration


class _Member(Message):
    """A machine or a resource. Its id alone will do."""

    id: Id
    groups: list[Id] = []
    calendar: Id | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_id(cls, value: Any) -> Any:
        return {"id": value} if isinstance(value, str | int) else value


class Machine(_Member):
    """A machine; its id alone will do. It holds `capacity` operations at once."""

    capacity: MachineCapacity = 1


class Resource(_Member):
    """An operator or a tool, or a pool of `capacity` that are alike. Its `groups` are its skills."""

    capacity: Units = 1
