"""Repair of the committed zone: after an event, make it feasible again with as little change as will do."""

from collections.abc import Collection

from ....schemas.checkpoint import OperationState
from ..shop import Shop
from .blocked_shifting import BlockedShifting
from .shifting import Shifting


def repair_committed(
    shop: Shop, reason: str, since: int | None = None, displaced: Collection[OperationState] = ()
) -> None:
    """Repair all work that ends from `since` on. `displaced` was assumed to have begun, but has not."""
    shop.sort_lines()
    shifting = BlockedShifting if shop.layout.is_blocking else Shifting
    shifting(shop, reason, min(shop.clock, shop.clock if since is None else since), displaced).run()
    shop.sort_lines()
