"""Loading the networks. A model is tried before it is used, and a broken file never displaces a sound one."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..schemas.errors import InputError, quote
from .problem import Floats

SoundModels = dict[tuple[str, Path], bytes]
"""By kind and file, the last content that passed its trial."""
_MOST_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Kind:
    """A use of networks, such as `fixer`, whose model the policy names under `key`."""

    name: str
    key: str
    shipped: Path
    formats: tuple[int, ...]
    """The versions of its inputs that can be served. Training writes the last."""
    trial: Callable[["Model"], bool]
    """Whether a model answers some made-up inputs soundly. It may also just raise."""

    @property
    def format_key(self) -> str:
        """Where the ONNX metadata state the format."""
        return f"taktd.{self.name}.format"


class Model:
    """An ONNX network that has passed its kind's trial. Raises `InputError` with what is wrong."""

    def __init__(self, kind: Kind, content: bytes) -> None:
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # Else the import stores a device id.
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        try:
            self._session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
        except Exception:  # onnxruntime's errors share no narrower class.
            raise InputError("is not an ONNX model that can be loaded") from None
        stated = self._session.get_modelmeta().custom_metadata_map.get(kind.format_key)
        if stated not in (known := [str(number) for number in kind.formats]):
            raise InputError(
                f"is not a {kind.name} of format {' or '.join(known)}; it states {quote(stated)}"
            )
        self.format, self.content = int(stated), content
        try:
            sound = kind.trial(self)
        except Exception:
            raise InputError(f"does not take the inputs of a {kind.name} of format {stated}") from None
        if not sound:
            raise InputError(f"gives answers that no {kind.name} gives, such as NaN")

    def run(self, inputs: Mapping[str, NDArray[Any]]) -> Floats:
        """The network's first output."""
        return np.asarray(self._session.run(None, dict(inputs))[0], np.float64)


_tried = lru_cache(maxsize=16)(Model)
_sound: SoundModels = {}


def _path_of(kind: Kind, name: str | None, folder: Path | None) -> Path:
    """The file that a policy means by `name`; without one, the shipped model."""
    if name is None:
        return kind.shipped
    if folder is None:
        raise InputError(f"{kind.key} needs a folder of models, and none is set (--models)")
    return folder / f"{name.removesuffix('.onnx')}.onnx"


def load(kind: Kind, name: str | None, folder: Path | None) -> Model:
    """The model that is in the file now. A broken one is refused with `InputError`."""
    path = _path_of(kind, name, folder)
    try:
        if not path.is_file():
            raise InputError("is not in the models folder")
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"is larger than {_MOST_BYTES >> 20} MiB")
        model = _tried(kind, path.read_bytes())
    except OSError as error:
        raise InputError(f"{kind.key}: {path.name} cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{kind.key}: {path.name} {error}") from None
    _sound[kind.name, path] = model.content
    return model


def current(kind: Kind, name: str | None, folder: Path | None) -> Model:
    """The model to plan with: the file's; if that is broken, its last sound content; else the shipped one."""
    try:
        return load(kind, name, folder)
    except InputError:
        for content in last_sound(kind, name, folder).values():
            return _tried(kind, content)
        return load(kind, None, None)


def last_sound(kind: Kind, name: str | None, folder: Path | None) -> SoundModels:
    """What this process last found sound in that file, if anything, for another process to `remember`."""
    key = (kind.name, _path_of(kind, name, folder)) if folder else None
    return {key: _sound[key]} if key in _sound else {}


def remember(vetted: SoundModels) -> None:
    """Have these contents to fall back on."""
    _sound.update(vetted)
