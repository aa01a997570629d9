"""The applied events that say who sent them or why, as a shop remembers them for its users."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from ...schemas.actions import Action
from ...schemas.events import Envelope, Event
from ...schemas.values import from_micros
from ..planning.decoded_event import DecodedEvent
from ..planning.planner import Verdict

_SUBJECTS = ("job", "operation", "machine", "resource", "material", "calendar")
_TERMS = {"due", "weight", "quantity", "from_", "until", "start", "capacity", "stock", "done"}


def _signed(verdicts: Iterable[tuple[DecodedEvent, Verdict]]) -> Iterator[Event]:
    for decoded, verdict in verdicts:
        event = decoded.content
        if verdict == "applied" and isinstance(event, Envelope) and (event.author or event.reason):
            yield event


def actions_among(verdicts: Iterable[tuple[DecodedEvent, Verdict]], time: int) -> list[Action]:
    """A run of events with one type, author and reason is one action, so that an import hides no others."""
    actions = []
    for (kind, author, reason), run in groupby(_signed(verdicts), lambda e: (e.type, e.author, e.reason)):
        first, *others = run
        subject = {name: value for name in _SUBJECTS if (value := first.__dict__.get(name))}
        signature = {"time": from_micros(time), "author": author, "reason": reason}
        terms = first.model_dump(mode="json", include=_TERMS, exclude_unset=True)
        actions.append(
            Action(type=kind, id=first.id, count=1 + len(others), terms=terms, **signature, **subject)
        )
    return actions
