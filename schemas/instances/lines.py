"""A benchmark file as lines of numbers."""

import io
import re
from collections.abc import Iterator

from ..errors import InputError, quote
from ..limits import Limits

_WHOLE = re.compile(r"([0-9]{1,18})(\.0*)?")
_DECIMAL = re.compile(r"[0-9]{1,18}([.,][0-9]*)?|\.[0-9]+")
_WORD = re.compile(r"[^\s\ufeff]+")


class Line:
    """A line's numbers, taken from the left. Each is asked for by what it means, for the messages."""

    def __init__(self, number: int, text: str) -> None:
        self.number = number
        self._words = _WORD.finditer(text)
        self._ahead = next(self._words, None)

    @property
    def has_more(self) -> bool:
        return self._ahead is not None

    def fault(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {cause}")

    def whole(self, what: str, least: int = 0) -> int:
        word = self._take(what)
        match = _WHOLE.fullmatch(word)
        if not match or int(match[1]) < least:
            raise self.fault(f"{what} must be a whole number from {least}, not {quote(word)}")
        return int(match[1])

    def decimal(self, what: str) -> float:
        word = self._take(what)
        if not _DECIMAL.fullmatch(word):
            raise self.fault(f"{what} must be a number from 0, not {quote(word)}")
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", word):
            raise self.fault(f"the comma in {quote(word)} may mark decimals or thousands: write it without")
        return float(word.replace(",", "."))

    def finish(self, what: str) -> None:
        """Refuse anything behind `what`."""
        if self._ahead is not None:
            raise self.fault(f"{quote(self._ahead[0])} is left over after {what}")

    def _take(self, what: str) -> str:
        if self._ahead is None:
            raise self.fault(f"the line ends where {what} should be")
        word, self._ahead = self._ahead[0], next(self._words, None)
        return word


class Lines:
    """The lines that hold more than a comment. `progress` counts those handed out."""

    def __init__(self, text: str, limits: Limits) -> None:
        self.limits = limits
        self.progress = 0
        self.ends_abruptly = not text[-1:].isspace()
        self._last = 0
        numbered = enumerate(io.StringIO(text), 1)
        lines = (Line(number, line.partition("#")[0]) for number, line in numbered)
        self._lines = (line for line in lines if line.has_more)

    def header(self) -> Line:
        line = next(self._lines, None)
        if line is None:
            raise InputError("the file holds nothing but comments")
        self._last = line.number
        return line

    def take(self, count: int, what: str) -> Iterator[Line]:
        """The next `count` lines, each of which holds one of `what`."""
        for taken in range(count):
            line = next(self._lines, None)
            if line is None:
                raise InputError(f"line {self._last}: the file ends after {taken:,} of {count:,} {what}")
            self._last = line.number
            self.progress += 1
            yield line

    def finish(self, what: str) -> None:
        """Refuse any line behind `what`."""
        if line := next(self._lines, None):
            raise line.fault(f"the file goes on after the {what} that its header announces")
