"""The versions of a shop's policy, and its shadow. Committed work stays as it is through all of them."""

from dataclasses import replace

from ...schemas.checkpoint import PolicyState
from ...schemas.errors import InputError, quote
from ...schemas.events import PolicyChanged, PolicyEvent, PolicyRolledBack, PolicyShadowed
from ...schemas.policy import Patch, Policy, completed, differences, flattened, merge, nested
from .shop import Shop

SHADOW = "shadow"
"""The name under which the shadow is stored, beside the numbers of past versions."""


def check(shop: Shop, event: PolicyEvent) -> None:
    """Raise `InputError` unless the event is up to date and leads to a valid policy."""
    if event.if_version not in (None, shop.policy_state.version):
        state = shop.policy_state
        author = "" if state.author is None else f", by {quote(state.author)},"
        raise InputError(
            f"the change is for version {event.if_version} of the policy, "
            f"but version {state.version}{author} is in force",
            "stale",
        )
    proposed(shop, event)


def proposed(shop: Shop, event: PolicyEvent) -> Policy | None:
    """The policy that the event leads to, less the models that it leaves alone; None if it ends a shadow."""
    if isinstance(event, PolicyShadowed) and event.policy is None:
        return None
    policy = shop.defaults.policy.patched(_overrides(shop, event))
    return policy.patched(_models_kept(shop, event, policy))


def _models_kept(shop: Shop, event: PolicyEvent, policy: Policy) -> Patch:
    """Nulls for the models that the event leaves alone: a file gone bad must not block other changes."""
    stated = flattened(event.policy or {}) if isinstance(event, PolicyChanged | PolicyShadowed) else {}
    return {
        stage: {"model": None}
        for stage in ("fix", "select")
        if f"{stage}.model" not in stated
        and getattr(policy, stage).model == getattr(shop.policy, stage).model
    }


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


def date_inherited(shop: Shop, now: int) -> None:
    """Give its time to a new version that came from the daemon's own policy, and not by an event."""
    if shop.policy_state.time is None and ("policy", "") in shop.unsaved:
        shop.policy_state.time = now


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
