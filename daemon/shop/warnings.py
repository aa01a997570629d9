"""What a shop has to warn of, until the planner passes it on."""

from typing import NamedTuple

_REMEMBERED = 1_000


class Pending(NamedTuple):
    """A warning. It is a `repeat` where it was to be told once, and has been."""

    code: str
    message: str
    repeat: bool


class Warnings:
    """They are not stored, so after a restart each may be told once more."""

    def __init__(self) -> None:
        self.pending: list[Pending] = []
        self._told: dict[str, None] = {}

    def add(self, code: str, message: str, *, once: bool = False) -> None:
        """Warn. One that is told `once` is known again by its message."""
        self.pending.append(Pending(code, message, message in self._told))
        if once:
            self._told[message] = None
            if len(self._told) > _REMEMBERED:
                del self._told[next(iter(self._told))]

    def take(self) -> list[Pending]:
        """Hand over those so far."""
        taken, self.pending = self.pending, []
        return taken
