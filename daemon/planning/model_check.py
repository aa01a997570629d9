"""The look at installed stages and model files. Its findings reach the planner as values."""

from pathlib import Path

import structlog

from ...policies.engines.single_machine.sequencer import SEQUENCER
from ...policies.fix.learned import FIXER
from ...policies.models import SoundModels, last_sound, load
from ...policies.select.learned import SELECTOR
from ...policies.stages import check_policy
from ...schemas.errors import InputError
from ...schemas.events import Event, PolicyEvent
from ...schemas.policy import Policy
from ..shop.policy_versions import proposed
from ..shop.shop import Shop

logger = structlog.get_logger()
_faults: dict[tuple[str, str], str] = {}
"""By policy key and model, what was last said to be wrong, so that it is not said at every solve."""


def sound_models(policy: Policy, folder: Path | None) -> SoundModels:
    """For `models.remember` in a worker. A file that has gone bad is logged."""
    contents: SoundModels = {}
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


def refusal_of(shop: Shop, event: Event) -> InputError | None:
    """Why the policy that an event leads to cannot be run here, if it cannot."""
    try:
        if isinstance(event, PolicyEvent) and (policy := proposed(shop, event)) is not None:
            check_policy(policy, shop.defaults.models, shop.policy)
    except InputError as error:
        return error
    return None
