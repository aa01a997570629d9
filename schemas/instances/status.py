"""What the status of an order or a step means for the plan."""

from collections import Counter
from collections.abc import Mapping

from .account import Account, counted
from .headings import words
from .instance import Closed
from .table import Record

_STATUSES = {
    "finished": "finished, complete, completed, done, closed, shipped, delivered, invoiced, ended, teco, "
    "technically complete, technically completed, clsd, cnf, dlv",
    "cancelled": "cancelled, canceled, cancel, deleted, void, voided, aborted, withdrawn, scrapped, dlfl",
    "begun": "in progress, in process, progress, started, running, wip, partial, partially complete, "
    "partially completed, pcnf",
    "held": "on hold, hold, held, paused, suspended, blocked, stopped",
    "open": "open, new, created, crtd, planned, firm, firmed, firm planned, released, rel, ready, scheduled, "
    "pending, waiting, queued, not started, to do, todo, active, approved, confirmed, draft",
}
_MEANINGS = {word: meaning for meaning, listed in _STATUSES.items() for word in listed.split(", ")}
_DOUBTS = {
    "begun": "is planned in full, since the file does not say how much is done",
    "held": "is planned like an open one",
    None: "is not known, and is taken to be open",
}


def closed(record: Record) -> Closed | None:
    """How the row's status takes it out of the plan, if it does."""
    meaning = _meaning(record)
    return "finished" if meaning == "finished" else "cancelled" if meaning == "cancelled" else None


def doubt_status(record: Record, account: Account) -> None:
    """Warn of a status that is neither plainly open nor closed."""
    if (meaning := _meaning(record)) in _DOUBTS:
        account.doubt(record["status"].told(_DOUBTS[meaning]), f"status {meaning}")


def tell_closed(jobs: Mapping[str, Closed], account: Account) -> None:
    """Account for the orders that their status leaves out."""
    if counts := Counter(jobs.values()):
        account.note("left out", ", ".join(counted(count, f"{how} order") for how, count in counts.items()))


def _meaning(record: Record) -> str | None:
    if "status" not in record:
        return "open"
    return _MEANINGS.get(" ".join(word for word in words(record["status"].value) if not word.isdigit()))
