"""A jq program as a mapping: what it is given, and what it may not use."""

import re
from collections.abc import Iterator

import jq

from ...schemas.errors import InputError

_BINDINGS = ". as [$key, $topic, $partition, $offset, $time, $headers] | .[-1] |"
_REFUSED = (
    *("env", "input", "inputs", "input_filename", "input_line_number", "halt", "halt_error", "halt_error(_)"),
    *("modulemeta", "get_search_list", "get_jq_origin", "get_prog_origin", "localtime", "strflocaltime(_)"),
)
_MARK = "_refused_"
_TRAPS = " ".join(f"def {name}: {_MARK}{name.removesuffix('(_)')};" for name in _REFUSED)
"""jq compiles only the functions that are called, so each of these is an error just where it is used."""
_ERROR = re.compile(r"jq: error: (.*) at <top-level>, line (\d+)")
_REFUSAL = re.compile(rf"(\$?){_MARK}(\w+)|unexpected (import|include|module)\b")
_MESSAGE_LENGTH = 500


class Mapping:
    """A compiled mapping. Its limits are those of the process that runs it: see `sandbox_process`."""

    def __init__(self, text: str) -> None:
        _check(text)
        # jq's own text keeps the digits of a large integer, which the bindings would round to a float.
        self._program = jq.compile(f'{_BINDINGS} ({text}\n\n) | if type == "array" then .[] end | tojson')

    def outputs(self, arguments: str) -> Iterator[str]:
        """Each result as JSON. `arguments` is a JSON array: the variables of `_BINDINGS`, then the value."""
        try:
            yield from self._program.input_text(arguments)
        except ValueError as error:
            raise InputError(f"the mapping failed: {str(error)[:_MESSAGE_LENGTH]}", "mapping") from None


def _check(text: str) -> None:
    """Raise `InputError` for a text that is no jq program, or that asks for more than its record."""
    if all(line.strip()[:1] in ("", "#") for line in text.split("\n")):
        raise InputError("the mapping is empty")
    if "\0" in text:
        raise InputError("the mapping is not text: save it as UTF-8")
    try:
        jq.compile(f"{_TRAPS} {_BINDINGS}\n" + re.sub(r"\$ENV\b", f"${_MARK}ENV", text))
    except ValueError as error:
        if (found := _ERROR.match(str(error))) is None:
            raise InputError(str(error).split("\n")[0].removeprefix("jq: error: ")) from None
        if refusal := _REFUSAL.search(found[1]):
            name = "".join(filter(None, refusal.groups()))
            raise InputError(f"a mapping sees only its record, and may not use {name}") from None
        line = int(found[2]) - 1
        strange = re.search(r"[^\0-\x7f]", text.split("\n")[line - 1]) if "INVALID" in found[1] else None
        hint = f"; outside plain quotes, jq does not take {strange[0]!r}" if strange else ""
        raise InputError(f"line {line}: {found[1]}{hint}") from None
