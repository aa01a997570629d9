"""Bounded memories: of ids, and of the jobs that have finished."""

from collections.abc import Mapping

from pydantic import TypeAdapter

from ...schemas.checkpoint import JobState

_PAGE = 64
_JOB = TypeAdapter(JobState)


def past_key(job: str, *, ran: bool) -> str:
    """How a retired job is remembered: its id is free again only if none of it ran."""
    return ("+" if ran else "-") + job


class RecentIds:
    """The last `capacity` ids at least, in numbered pages, so that a checkpoint writes only the newest.

    Each id has a digest of what it stood for, or 0 where none is known.
    """

    def __init__(self, capacity: int, pages: dict[int, dict[str, int]] | None = None) -> None:
        self._most_pages = -(-capacity // _PAGE) + 1
        self.pages = dict(sorted((pages or {}).items()))
        self._page_of = {name: number for number, page in self.pages.items() for name in page}
        self.changed: set[int] = set()

    def __contains__(self, name: object) -> bool:
        return name in self._page_of

    def digest(self, name: str) -> int | None:
        """That of an id; None for one that is not remembered."""
        return self.pages[self._page_of[name]][name] if name in self._page_of else None

    def add(self, name: str, digest: int = 0) -> None:
        """Remember an id, and forget the oldest page where there are too many."""
        number = next(reversed(self.pages), 0)
        if len(page := self.pages.setdefault(number, {})) >= _PAGE:
            page = self.pages[(number := number + 1)] = {}
        page[name] = digest
        self._page_of[name] = number
        self.changed.add(number)
        while len(self.pages) > self._most_pages:
            oldest = next(iter(self.pages))
            self.changed.add(oldest)
            for forgotten in self.pages.pop(oldest):
                if self._page_of.get(forgotten) == oldest:
                    del self._page_of[forgotten]

    def discard(self, name: str) -> None:
        """Forget an id."""
        if (number := self._page_of.pop(name, None)) is not None:
            del self.pages[number][name]
            self.changed.add(number)


class FinishedJobs:
    """The last `capacity` jobs that have left the plan, kept as they are stored, under `NUMBER/ID`."""

    def __init__(self, capacity: int, stored: Mapping[str, bytes] | None = None) -> None:
        self._capacity = capacity
        self.stored = dict(sorted((stored or {}).items(), key=lambda item: _number(item[0])))
        self._key_of = {key.partition("/")[2]: key for key in self.stored}
        self.changed: set[str] = set()

    def get(self, name: str) -> JobState | None:
        """A copy of the job."""
        return _JOB.validate_json(self.stored[self._key_of[name]]) if name in self._key_of else None

    def add(self, job: JobState) -> None:
        """Remember a job, and forget the oldest where there are too many."""
        key = self._key_of[job.id] = f"{_number(next(reversed(self.stored), '0')) + 1}/{job.id}"
        self.stored[key] = _JOB.dump_json(job, exclude_defaults=True)
        self.changed.add(key)
        while len(self.stored) > self._capacity:
            self.discard(next(iter(self._key_of)))

    def discard(self, name: str) -> None:
        """Forget a job."""
        if (key := self._key_of.pop(name, None)) is not None:
            del self.stored[key]
            self.changed.add(key)


def _number(key: str) -> int:
    return int(key.partition("/")[0])
