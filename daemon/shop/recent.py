"""A bounded memory of ids."""

_PAGE = 64


class RecentIds:
    """The last `capacity` ids at least, in numbered pages, so that a checkpoint writes only the newest."""

    def __init__(self, capacity: int, pages: dict[int, list[str]] | None = None) -> None:
        self._most_pages = -(-capacity // _PAGE) + 1
        self.pages = dict(sorted((pages or {}).items()))
        self._page_of = {name: number for number, page in self.pages.items() for name in page}
        self.changed: set[int] = set()

    def __contains__(self, name: object) -> bool:
        return name in self._page_of

    def add(self, name: str) -> None:
        """Remember an id, and forget the oldest page where there are too many."""
        number = next(reversed(self.pages), 0)
        number += len(self.pages.get(number, ())) >= _PAGE
        self.pages.setdefault(number, []).append(name)
        self._page_of[name] = number
        self.changed.add(number)
        while len(self.pages) > self._most_pages:
            oldest = next(iter(self.pages))
            self.changed.add(oldest)
            for forgotten in self.pages.pop(oldest):
                if self._page_of.get(forgotten) == oldest:
                    del self._page_of[forgotten]
