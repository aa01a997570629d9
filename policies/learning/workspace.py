"""The folder in which a training run keeps what it has done, so that it can go on after a kill.

Every file appears whole or not at all, and holds plain arrays or JSON.
"""

import fcntl
import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...schemas.errors import InputError, quote

FORMAT = 1
Arrays = dict[str, NDArray[Any]]
Row = TypeVar("Row", bound=NamedTuple)
_RECORD = "run.json"


def write_whole(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that no reader sees a part of it."""
    partial = path.with_name(f".{path.name}.partial")
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


class Workspace:
    """Named sets of arrays. One that is damaged counts as missing, and is made again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, name: str, arrays: Mapping[str, NDArray[Any]]) -> None:
        """Keep the arrays under the name."""
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, **arrays)
        write_whole(self._folder / f"{name}.npz", buffer.getvalue())

    def restore(self, name: str) -> Arrays | None:
        """What was kept under the name."""
        try:
            with np.load(self._folder / f"{name}.npz", allow_pickle=False) as file:
                return dict(file)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
            return None

    def save_rows(self, name: str, rows: Sequence[Row]) -> None:
        """Keep named tuples of arrays."""
        cells = {
            f"{number}.{field}": array
            for number, row in enumerate(rows)
            for field, array in row._asdict().items()
        }
        self.save(name, cells)

    def restore_rows(self, name: str, row: type[Row]) -> list[Row] | None:
        """The named tuples that were kept under the name."""
        if (cells := self.restore(name)) is None:
            return None
        numbers = range(len(cells) // len(row._fields))
        return [row._make(cells[f"{number}.{field}"] for field in row._fields) for number in numbers]

    def clear(self) -> None:
        """Discard all. The record goes last: without it, the other files would pass for someone else's."""
        folder = self._folder
        for path in (*folder.glob("*.npz"), *folder.glob(".*.partial"), folder / _RECORD):
            path.unlink(missing_ok=True)


def begun_format(folder: Path) -> object:
    """The format of the model that the run in the folder was to write, if there is such a run."""
    with suppress(OSError, ValueError, AttributeError):
        return (
            json.loads((folder / _RECORD).read_bytes()).get("format") if any(folder.glob("*.npz")) else None
        )
    return None


@contextmanager
def workspace(
    folder: Path, arguments: Mapping[str, object], *, restart: bool = False, keep: bool = False
) -> Iterator[Workspace]:
    """The workspace of the run with these arguments, for this process alone. Success removes it."""
    try:
        folder.mkdir(exist_ok=True)
        lock = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"cannot use {folder} for work files: {error.strerror}") from None
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is training in {folder}") from None
        _claim(folder, {"v": FORMAT, **arguments}, restart)
        yield Workspace(folder)
        if not keep:
            Workspace(folder).clear()
    finally:
        with suppress(OSError):
            folder.rmdir()  # Only if it is empty.
        os.close(lock)


def _claim(folder: Path, wanted: Mapping[str, object], restart: bool) -> None:
    """Make sure that all in the folder stems from the `wanted` arguments."""
    record = folder / _RECORD
    if not record.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
        raise InputError(f"cannot use {folder} for work files: it holds other files")
    if restart:
        Workspace(folder).clear()
    if not any(folder.glob("*.npz")):
        write_whole(record, json.dumps(wanted).encode())
        return
    advice = "repeat that command to go on, or add --restart to discard its work"
    try:
        found = dict(json.loads(record.read_bytes()))
    except (ValueError, TypeError):
        raise InputError(f"{record} is damaged: add --restart to discard the work in {folder}") from None
    if found.get("v") != FORMAT:
        raise InputError(
            f"{folder} holds work of format {quote(found.get('v'))}: add --restart to discard it"
        )
    for name, value in wanted.items():
        if found.get(name) != value:
            was = f"{name} {quote(found.get(name))}, not {quote(value)}"
            raise InputError(f"{folder} holds a run with {was}: {advice}")
