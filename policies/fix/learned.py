"""Learned fixing: a network predicts which operations a full solve would leave on their machine."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import onnxruntime

from ...schemas.errors import InputError
from ..problem import Floats, Mask, Plan, Problem
from .inputs import FORMAT, Inputs, inputs_of

SHIPPED = Path(__file__).with_name("fixer.onnx")
FORMAT_KEY = "taktd.fixer.format"


@lru_cache(maxsize=8)
def _session(path: Path, _modified: int) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    try:
        session = onnxruntime.InferenceSession(path.read_bytes(), options, providers=["CPUExecutionProvider"])
    except Exception:  # onnxruntime's errors share no narrower class.
        raise InputError(f"fix.model: {path.name} is not an ONNX model that can be loaded") from None
    stated = session.get_modelmeta().custom_metadata_map.get(FORMAT_KEY)
    if stated != str(FORMAT):
        raise InputError(
            f"fix.model: {path.name} is not a fixing model of format {FORMAT}; it states {stated}"
        )
    return session


class Learned:
    """Fixes the operations whose predicted probability of staying reaches `threshold`."""

    def __init__(self, threshold: float, model: Path = SHIPPED) -> None:
        if not model.is_file():
            raise InputError(f"fix.model: the models folder has no file {model.name}")
        self._threshold = threshold
        self._session = _session(model, model.stat().st_mtime_ns)

    def probabilities(self, inputs: Inputs) -> Floats:
        """For each operation, how likely it is to keep its machine."""
        return np.asarray(self._session.run(None, inputs._asdict())[0], np.float64)

    def fix(self, problem: Problem, plan: Plan, candidates: Mask, random: np.random.Generator) -> Mask:
        return candidates & (self.probabilities(inputs_of(problem, plan)) >= self._threshold)
