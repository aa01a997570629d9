"""What a planner has to tell."""

from dataclasses import dataclass, field

from ...schemas.checkpoint import Origin
from ...schemas.errors import InputError
from ...schemas.segments import Rejection, Segment, ShopWarning
from ...schemas.values import from_micros
from ..shop.shop import Shop


def rejection_of(shop: str, origin: Origin, error: InputError) -> Rejection:
    """What a producer is told of an event that was not applied."""
    partition, offset, event_id, text = origin
    return Rejection(
        shop=shop,
        partition=partition,
        offset=offset,
        id=event_id,
        code=error.code,
        message=str(error),
        event=text,
    )


@dataclass
class Output:
    """What the planner has decided since it was last asked."""

    segments: list[Segment] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    warnings: list[ShopWarning] = field(default_factory=list)

    def reject(self, shop: str, origin: Origin, error: InputError) -> None:
        """Tell the producer that an event was not applied."""
        self.rejections.append(rejection_of(shop, origin, error))

    def pass_on(self, shop: Shop, origin: Origin | None = None) -> None:
        """Take over the shop's warnings, as those of an event or of none. Only a sender hears a repeat."""
        partition, offset, event_id, _ = origin or (None, None, None, None)
        self.warnings += (
            ShopWarning(
                shop=shop.name,
                code=code,
                message=message,
                time=None if shop.header.clock is None else from_micros(shop.clock),
                partition=partition,
                offset=offset,
                id=event_id,
                repeat=repeat,
            )
            for code, message, repeat in shop.warnings.take()
            if origin or not repeat
        )

    def take(self) -> "Output":
        """Hand over all so far, and start afresh."""
        taken = Output(self.segments, self.rejections, self.warnings)
        self.segments, self.rejections, self.warnings = [], [], []
        return taken
