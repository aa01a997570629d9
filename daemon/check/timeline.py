"""A value that events change."""

from bisect import bisect_left, bisect_right
from typing import Generic, TypeVar

FOREVER = 2**62
T = TypeVar("T")


class Timeline(Generic[T]):
    """Every version of a value, with the clock at which each took over."""

    __slots__ = ("clocks", "versions")

    def __init__(self, first: T) -> None:
        self.clocks = [-FOREVER]
        self.versions = [first]

    @property
    def latest(self) -> T:
        return self.versions[-1]

    def at(self, clock: int) -> T:
        """The version in force once all changes at `clock` are made."""
        return self.versions[bisect_right(self.clocks, clock) - 1]

    def since(self, now: int) -> int:
        """When the version that is in force at `now` took over."""
        return self.clocks[bisect_right(self.clocks, now) - 1]

    def change(self, clock: int, value: T) -> None:
        self.clocks.append(clock)
        self.versions.append(value)

    def during(self, since: int, until: int, oldest: int = 0) -> list[T]:
        """The versions in force from just before `since` to just after `until`, from number `oldest` on."""
        first = max(bisect_left(self.clocks, since) - 1, oldest)
        return self.versions[first : max(bisect_right(self.clocks, until), first + 1)]
