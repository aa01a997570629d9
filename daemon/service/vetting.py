"""The daemon's own look at a policy's models, so that a new worker too has the last sound ones."""

from pathlib import Path

import structlog

from ...policies.fix.learned import FIXER
from ...policies.models import Vetted, last_sound, load
from ...policies.select.learned import KIND as SELECTOR
from ...policies.single.sequencer import KIND as SEQUENCER
from ...schemas.errors import InputError
from ...schemas.policy import Policy

logger = structlog.get_logger()
_faults: dict[tuple[str, str], str] = {}
"""By policy key and model, what was last said to be wrong, so that it is not said at every solve."""


def vetted(policy: Policy, folder: Path | None) -> Vetted:
    """For `models.remember` in a worker. A file that has gone bad is logged."""
    contents: Vetted = {}
    named = (FIXER, policy.fix.model), (SELECTOR, policy.select.model), (SEQUENCER, policy.neural.model)
    for kind, name in named:
        if name is None:
            continue
        try:
            load(kind, name, folder)
            _faults.pop((kind.key, name), None)
        except InputError as error:
            if _faults.get((kind.key, name)) != str(error):
                serving = "its last sound version" if last_sound(kind, name, folder) else "the shipped model"
                logger.warning("a model is refused", cause=str(error), serving=serving)
            _faults[kind.key, name] = str(error)
        contents |= last_sound(kind, name, folder)
    return contents
