"""An operation as its job defines it, and its durations for a quantity."""

from ...schemas.checkpoint import MILLIONTHS, Belief, OperationState
from ...schemas.events import JobDefinition, Operation
from ...schemas.values import SECOND, span_micros
from .shop import Shop

_TERMS = (
    "release",
    "due",
    "lag",
    "family",
    "pausable",
    "setup",
    "needs",
    "setup_needs",
    "consumes",
    "transfer_batch",
)


def millionths(amount: float) -> int:
    """An amount of material as the shop counts it."""
    return round(amount * MILLIONTHS)


def operation_state(shop: Shop, event: JobDefinition, name: str, operation: Operation) -> OperationState:
    """The state of one of the event's operations, still without its serial and predecessors."""
    state = OperationState(
        serial=0,
        job=event.job,
        id=name,
        after=[],
        durations={machine: span_micros(seconds) for machine, seconds in (operation.machines or {}).items()},
        group=operation.group,
        group_duration=span_micros(operation.duration or 0),
        release=shop.layout.stated_instant(operation.release, "release"),
        due=shop.layout.stated_instant(operation.due, "due"),
        lag=span_micros(operation.min_lag),
        family=operation.family,
        pausable=operation.pausable,
        setup=span_micros(operation.setup) if operation.setup else 0,
        needs=operation.needs or None,
        setup_needs=operation.setup_needs or None,
        transfer_batch=operation.transfer_batch,
    )
    if operation.consumes:
        state.consumes = {name: max(1, millionths(amount)) for name, amount in operation.consumes.items()}
    if operation.per_piece:
        state.per_piece = True
        state.stated = operation.machines or {operation.group or "": operation.duration or 0}
        state.durations, state.group_duration = _for_quantity(state, event.quantity)
    return state


def operation_states(shop: Shop, event: JobDefinition) -> list[OperationState]:
    """The event's operations, each behind its predecessors."""
    ids, predecessors, order = event.operation_ids(), event.predecessors(), event.topological_order()
    place = {position: index for index, position in enumerate(order)}
    states = [operation_state(shop, event, ids[position], event.operations[position]) for position in order]
    for state, position in zip(states, order, strict=True):
        state.after = [place[before] for before in predecessors[position]]
    return states


def stated_seconds(operation: OperationState) -> dict[str, float]:
    """The durations in the operation's definition, by machine or for its group."""
    if operation.stated is not None:
        return operation.stated
    spans = operation.durations if operation.group is None else {operation.group: operation.group_duration}
    return {name: span / SECOND for name, span in spans.items()}


def _for_quantity(operation: OperationState, quantity: float) -> tuple[dict[str, int], int]:
    spans = {name: span_micros(seconds * quantity) for name, seconds in stated_seconds(operation).items()}
    return (spans, 0) if operation.group is None else ({}, spans[operation.group])


def scale(shop: Shop, operation: OperationState, factor: float) -> None:
    """Change all of the operation's durations in proportion, within the limit."""

    def scaled(span: int) -> int:
        return min(round(span * factor), shop.limits.duration * SECOND)

    operation.durations = {machine: scaled(span) for machine, span in operation.durations.items()}
    operation.group_duration = scaled(operation.group_duration)
    operation.beliefs = {
        machine: Belief(belief.mean * factor, belief.variance * factor**2)
        for machine, belief in operation.beliefs.items()
    }


def change_quantity(shop: Shop, operation: OperationState, old: float, new: float) -> None:
    """Give work that is timed per piece its durations for a new quantity. Updates count in proportion."""
    if old and (operation.durations, operation.group_duration) != _for_quantity(operation, old):
        scale(shop, operation, new / old)
    else:
        operation.durations, operation.group_duration = _for_quantity(operation, new)
        operation.beliefs = {}


def _timing(operation: OperationState) -> tuple[str | None, bool, dict[str, float]]:
    return operation.group, operation.per_piece, stated_seconds(operation)


def is_defined_as(operation: OperationState, other: OperationState) -> bool:
    """Whether two operations were stated alike, apart from their predecessors and the job's quantity."""
    return _timing(operation) == _timing(other) and all(
        getattr(operation, name) == getattr(other, name) for name in _TERMS
    )


def redefine(operation: OperationState, other: OperationState) -> None:
    """Give the operation the other's definition. What updates have told of unchanged durations stays."""
    if _timing(operation) != _timing(other):
        for name in ("group", "per_piece", "stated", "durations", "group_duration", "beliefs"):
            setattr(operation, name, getattr(other, name))
    for name in _TERMS:
        setattr(operation, name, getattr(other, name))
