"""What became of a sender's events: the entries of a receipt, and the answer that they add up to."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict

from pydantic_core import from_json

from ...schemas.errors import InputError, quote

Document = dict[str, Any]

WAIT_SECONDS, LONGEST_WAIT_SECONDS = 30.0, 300.0


class Entry(TypedDict):
    """One event in a receipt. A held event gets a second entry once it is applied or rejected."""

    place: int
    verdict: str
    rejections: NotRequired[list[Document]]
    warnings: NotRequired[list[Document]]
    held: NotRequired[list[Document]]


def read_timeout(given: str | float | None) -> float:
    """The seconds for which a sender waits."""
    try:
        seconds = WAIT_SECONDS if given is None else float(given)
    except ValueError:
        seconds = 0
    if not 0 < seconds <= LONGEST_WAIT_SECONDS:
        raise InputError(
            f"timeout: must be seconds, above 0 and up to {LONGEST_WAIT_SECONDS:g}, not {quote(given)}"
        )
    return seconds


class Summary:
    """Gathers the receipts for events that stood on `lines` of a request or a file."""

    def __init__(self, lines: Sequence[int]) -> None:
        self._lines = lines
        self._entries: dict[int, Entry] = {}

    @property
    def pending(self) -> int:
        """How many events have no receipt yet."""
        return len(self._lines) - len(self._entries)

    def add(self, receipt: bytes) -> None:
        for entry in from_json(receipt):
            if (earlier := self._entries.get(entry["place"])) is not None:
                entry["warnings"] = earlier.get("warnings", []) + entry.get("warnings", [])
            if entry["place"] < len(self._lines):
                self._entries[entry["place"]] = entry

    def answer(self) -> Document:
        verdicts = Counter(entry["verdict"] for entry in self._entries.values())
        answer: Document = {"applied": verdicts["applied"], "duplicates": verdicts["duplicate"]}
        entries: list[tuple[int, Any]] = sorted(self._entries.items())
        for kind in ("held", "rejections", "warnings"):
            answer[kind] = [
                {"line": self._lines[place], **told}
                for place, entry in entries
                for told in entry.get(kind, ())
            ]
        return answer | ({"pending": self.pending} if self.pending else {})
