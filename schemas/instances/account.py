"""What a reader tells its user: what it took from a file, what it assumed, and what it doubts."""

from collections import Counter
from dataclasses import dataclass, field

NAMES_SHOWN = 8


@dataclass
class Account:
    """A fact says how the file was read. A doubt says where that may not be what its author meant."""

    title: str = ""
    facts: list[tuple[str, str]] = field(default_factory=list)
    _first_doubts: dict[str, str] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)

    def note(self, topic: str, text: str) -> None:
        """Add a fact, unless it is there."""
        if (topic, text) not in self.facts:
            self.facts.append((topic, text))

    def doubt(self, text: str, kind: str | None = None) -> None:
        """Add a doubt. Of one `kind`, the first is told and the others are counted."""
        self._first_doubts.setdefault(kind or text, text)
        self._counts[kind or text] += kind is not None

    def has_doubt(self, kind: str) -> bool:
        return kind in self._first_doubts

    @property
    def doubts(self) -> list[str]:
        return [
            f"{text} (and {self._counts[kind] - 1:,} more like it)" if self._counts[kind] > 1 else text
            for kind, text in self._first_doubts.items()
        ]


def counted(number: int, noun: str) -> str:
    """A number with its noun: `1 job`, `1,200 jobs`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
