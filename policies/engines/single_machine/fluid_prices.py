"""What the machine's time is worth, if jobs could be poured into it like a fluid.

That is a transport problem from jobs to stretches of time, solved by Sinkhorn's scaling with a blur that
shrinks. Nothing needs it to be exact: it gives the bound its first multipliers, and the search an order.
"""

from typing import NamedTuple

import numpy as np

from ...problem import Floats, Ints
from ...runtime.budget import Budget
from .jobs import JobTable, busy_span, order_by, starting_costs

_CELLS = 250_000
_ROUNDS, _SCALINGS = 22, 40
_SHRINK = 0.6
_HASTE = 1.8
"""Each scaling overshoots by this factor, which evens out distant stretches sooner."""
_TINY = 1e-30


class Prices(NamedTuple):
    """What all the time up to each of `edges` is worth, and the jobs by the middle of their work."""

    edges: Floats
    worth: Floats
    order: Ints


def fluid_prices(table: JobTable, budget: Budget) -> Prices:
    """The prices, the coarser the less time there is."""
    edges = np.linspace(*busy_span(table), max(8, min(2 * len(table), _CELLS // len(table))) + 1)
    width, work = edges[1] - edges[0], np.maximum(table["duration"], 1e-3)
    rates = starting_costs(table, (edges[:-1] + edges[1:] - work[:, None]) / 2) / work[:, None]
    closed = edges[1:] < table["ready"][:, None]
    rates[closed] = np.inf
    rates -= rates.min(axis=1, keepdims=True)
    blur, price = float(np.average(rates[:, -1], weights=work)) + _TINY, np.zeros(len(edges) - 1)
    for _ in range(_ROUNDS):
        price, flow = _balanced(rates, price, work / width, blur)
        price = np.maximum(price - price[-1], 0)  # Nothing waits for the last stretch.
        blur *= _SHRINK
        if not budget.left():
            break
    middle = flow @ edges[1:] / flow.sum(axis=1)
    return Prices(*_smoothed(edges, price), order_by(table, middle))


def _smoothed(edges: Floats, price: Floats) -> tuple[Floats, Floats]:
    """Finer edges and the worth up to each, without the steps in price that a short job would exploit."""
    fine = np.linspace(edges[0], edges[-1], 3 * len(price) + 1)
    level = np.interp(fine[1:] + fine[:-1], edges[1:] + edges[:-1], price)
    return fine, np.concatenate(([0], np.cumsum(level * np.diff(fine))))


def _balanced(rates: Floats, price: Floats, work: Floats, blur: float) -> tuple[Floats, Floats]:
    """Prices from 0 at which each stretch is nearer to holding one unit of `work`, and where jobs go."""
    paid = rates + price
    leaning = np.exp(np.maximum((paid.min(axis=1, keepdims=True) - paid) / blur, -200))
    room, free = np.ones(len(price)), np.exp(np.minimum(price / blur, 100))
    for _ in range(_SCALINGS):
        demand = (work / (leaning @ room)) @ leaning
        room = np.clip(room * (room * demand + _TINY) ** -_HASTE, _TINY, free)
    return price - blur * np.log(room), leaning * room
