"""Bad input, told in one sentence."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

from pydantic import ValidationError


class InputError(ValueError):
    """Input that cannot be used. The message names the cause; `code` is for programs."""

    def __init__(self, message: str, code: str = "invalid") -> None:
        super().__init__(message)
        self.code = code


@contextmanager
def prefixed(place: object) -> Iterator[None]:
    """Put `place` before the message of an `InputError` that is raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}", error.code) from None


def quote(value: object) -> str:
    """Show a user's value in a message, escaped and cut short."""
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def listed(phrases: Iterable[str], most: int = 5) -> str:
    """The first few of some phrases, and how many follow."""
    every = list(phrases)
    return ", ".join(every[:most]) + (f" and {len(every) - most:,} more" if len(every) > most else "")


def suggest(name: str, known: Iterable[str]) -> str:
    """A hint at the nearest known name, to follow a clause; empty where none is near."""
    nearest = get_close_matches(name[:200], list(known), n=1)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""


def field_path(location: Sequence[int | str]) -> str:
    """Spell a place in a document as `operations[0].machines.M1`."""
    parts = (
        f"[{part}]" if isinstance(part, int) else f".{part[:200]}" for part in location if part != "[key]"
    )
    return "".join(parts).removeprefix(".")


def explain(error: ValidationError, known: Iterable[str] = ()) -> InputError:
    """Turn pydantic's first complaint into a sentence that names the field."""
    first = error.errors(include_url=False)[0]
    field = field_path(first["loc"])
    if first["type"] == "missing":
        return InputError(f"{field} is required")
    if first["type"] == "extra_forbidden":
        return InputError(f"{field} is not a known key{suggest(field, known)}")
    cause = first.get("ctx", {}).get("error")
    message = str(cause) if cause else f"{first['msg']}, not {quote(first['input'])}"
    return InputError(f"{field}: {message}" if field else message, getattr(cause, "code", "invalid"))
