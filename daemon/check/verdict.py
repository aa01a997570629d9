"""What a check finds."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Violation:
    """A broken rule: its name, for programs, and a sentence."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


@dataclass
class Verdict:
    """The schedule is valid where `violations` is empty. `terms` are its objective terms, in seconds."""

    violations: list[Violation] = field(default_factory=list)
    terms: dict[str, float] = field(default_factory=dict)
