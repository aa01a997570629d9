"""An order book's draft in the checkpoint. It is only a hint: a restart repairs it like any stale plan."""

import numpy as np
from pydantic_core import from_json, to_json

from ...policies.horizon import REMEMBERED
from ..shop.shop import Shop
from .draft import Draft
from .planned_problem import NO_HINT, PlanHint

_FORMAT, _PAGE = 1, 2_000


def store(shop: Shop, hint: PlanHint = NO_HINT) -> None:
    """Have the next checkpoint hold this plan in place of the last."""
    names, pages = list(shop.machines), {}
    for first in range(0, len(hint.serials), _PAGE):
        serials, numbers, starts, resources = (column[first : first + _PAGE] for column in hint)
        used, machines = np.unique(numbers, return_inverse=True)
        page = {"v": _FORMAT, "names": [names[number - 1] for number in used]}
        page |= {"serials": serials.tolist(), "machines": machines.tolist(), "starts": starts.tolist()}
        page |= {"resources": resources.tolist()} if resources.size else {}
        pages[str(first // _PAGE)] = to_json(page)
    shop.unsaved.update(("draft", page) for page in (*shop.draft_pages, *pages))
    shop.draft_pages = pages


def resume(shop: Shop, draft: Draft) -> None:
    """Have the draft go on from the stored plan. Pages of a newer format are passed over."""
    numbers, parts = {name: number for number, name in enumerate(shop.machines, 1)}, []
    for page in (from_json(shop.draft_pages[name]) for name in sorted(shop.draft_pages, key=int)):
        if page["v"] == _FORMAT:
            machines = np.array([numbers[name] for name in page["names"]])[page["machines"]]
            resources = np.array(page.get("resources", [[]] * len(machines)), np.int64)
            parts.append(PlanHint(np.array(page["serials"]), machines, np.array(page["starts"]), resources))
    hint = PlanHint(*map(np.concatenate, zip(*parts, strict=True))) if parts else NO_HINT
    ahead = np.flatnonzero(hint.start >= shop.clock)
    near = np.sort(ahead[np.argsort(hint.start[ahead])[:REMEMBERED]])
    draft.resume(hint, PlanHint(*(column[near] for column in hint)))
