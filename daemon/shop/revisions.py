"""The versions of a shop's policy, and its shadow. Committed work stays as it is through all of them."""

from dataclasses import replace

from ...policies.stages import check_policy
from ...schemas.checkpoint import PolicyState
from ...schemas.errors import InputError
from ...schemas.events import PolicyChanged, PolicyEvent, PolicyRolledBack, PolicyShadowed
from ...schemas.patches import completed, differences, flattened, nested
from ...schemas.policy import Patch, merge
from .shop import Shop

SHADOW = "shadow"
"""The name under which the shadow is stored, beside the numbers of past versions."""


def check(shop: Shop, event: PolicyEvent) -> None:
    """Raise `InputError` unless the event is up to date and leads to a policy that can be run here."""
    if event.if_version not in (None, shop.policy_state.version):
        raise stale_error(shop, f"version {event.if_version}")
    if not (isinstance(event, PolicyShadowed) and event.policy is None):
        check_policy(shop.defaults.policy.patched(_overrides(shop, event)), shop.defaults.models)


def stale_error(shop: Shop, expected: str) -> InputError:
    """The refusal of a change that was meant for another version."""
    state = shop.policy_state
    author = "" if state.author is None else f" (by {state.author!r})"
    return InputError(
        f"the change was meant for {expected} of the policy, but version {state.version}{author} is in force",
        "stale",
    )


def apply(shop: Shop, event: PolicyEvent, logged: int) -> bool:
    """Apply an event that passed `check`; return whether the live policy has a new version."""
    signed = replace(
        shop.policy_state,
        time=logged,
        author=event.author,
        reason=event.reason,
        event=event.id,
        rollback=None,
    )
    if isinstance(event, PolicyShadowed):
        shop.shadow = None if event.policy is None else replace(signed, overrides=event.policy)
        shop.unsaved.add(("policy", SHADOW))
        return False
    rollback = event.version if isinstance(event, PolicyRolledBack) else None
    succeed(shop, replace(signed, overrides=_overrides(shop, event), rollback=rollback))
    return True


def succeed(shop: Shop, state: PolicyState) -> None:
    """Put the state's overrides in force as the next version, and the present one into the history."""
    past, last = shop.past_policies, shop.policy_state
    past[last.version] = last
    shop.policy = shop.defaults.policy.patched(state.overrides)
    shop.policy_state = replace(state, version=last.version + 1, document=shop.policy.model_dump())
    forgotten = sorted(past)[: -shop.limits.policy_history]
    for version in forgotten:
        del past[version]
    shop.unsaved.update(("policy", str(name)) for name in ("", last.version, *forgotten))


def versions(shop: Shop) -> list[PolicyState]:
    """All that are kept, oldest first. The last is in force."""
    return [*(shop.past_policies[version] for version in sorted(shop.past_policies)), shop.policy_state]


def _overrides(shop: Shop, event: PolicyEvent) -> Patch:
    if isinstance(event, PolicyRolledBack):
        return _restoring(shop, event.version)
    assert isinstance(event, PolicyChanged | PolicyShadowed)
    return merge(shop.policy_state.overrides, event.policy or {})


def _restoring(shop: Shop, version: int) -> Patch:
    """The overrides that bring a version back, even where the daemon's own policy has changed since."""
    kept = {state.version: state for state in versions(shop)}
    if version not in kept:
        raise InputError(
            f"version: {version} is not in the history, which has {min(kept)} to {max(kept)}",
            "unknown_version",
        )
    state, own = kept[version], shop.defaults.policy
    try:
        drift = differences(own.patched(state.overrides).model_dump(), completed(state.document))
    except InputError:
        return state.document
    overrides = nested(flattened(state.overrides) | {one["key"]: one["after"] for one in drift})
    return overrides if own.patched(overrides).model_dump() == completed(state.document) else state.document
