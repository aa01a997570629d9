"""Users' files as text, however they were saved."""

import codecs
import sys
from pathlib import Path

from .errors import InputError, prefixed
from .limits import DEFAULT_LIMITS, Limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limits: Limits = DEFAULT_LIMITS) -> bytes:
    """The content of a file within the size limit; `-` is standard input."""
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(limits.file_bytes + 1)
        else:
            limits.require("file_bytes", path.stat().st_size, f"the size of {path} in bytes")
            with path.open("rb") as file:
                data = file.read(limits.file_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    limits.require("file_bytes", len(data), f"the size of {path} in bytes")
    return data


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def decode_text(data: bytes, encoding: str | None = None, errors: str = "strict") -> str:
    """Decode by the file's own mark, else as `encoding`, else as UTF-8. Lines end in a line feed."""
    chosen = marked_encoding(data) or encoding or "utf-8"
    try:
        text = data.decode(chosen, errors)
    except LookupError:
        raise InputError(f"{chosen!r} is not a known encoding") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {chosen} text: save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: Path, limits: Limits = DEFAULT_LIMITS) -> str:
    """The text of a file in UTF-8 or in the encoding that it marks."""
    data = read_bytes(path, limits)
    with prefixed(path):
        return decode_text(data)
