"""The rules for what an operation works on: its material, and the batches of the step before it."""

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar

from ...constraints import transfers
from ...problem import NONE, Plan, Problem, side_of
from .variables import Variables


def stocks_last(model: CpModel, problem: Problem, hint: Plan, variables: Variables) -> None:
    """What starts before a delivery takes no more than there is until then."""
    consumes, stock = side_of(problem).materials
    for material in set(consumes[:, :, 0].ravel().tolist()) - {NONE}:
        takers, columns = np.nonzero(consumes[:, :, 0] == material)
        unit = int(np.gcd.reduce(amounts := consumes[takers, columns, 1]))
        shares = (amounts // unit).tolist()
        for row in range(stock.first[material], stock.first[material + 1] - 1):
            delivery, left = int(stock.time[row + 1]), max(0, int(stock.amount[row])) // unit
            if left < sum(shares):
                early = [variables.boolean(hint.start[taker] < delivery) for taker in takers]
                for taker, is_early in zip(takers, early, strict=True):
                    model.add(variables.start[taker] >= delivery).only_enforce_if(~is_early)
                model.add(
                    sum(share * is_early for share, is_early in zip(shares, early, strict=True)) <= left
                )


def batches_come_in_time(model: CpModel, problem: Problem, hint: Plan, variables: Variables) -> None:
    """Each batch is there before the next step has worked off those before it."""
    rules = side_of(problem).transfers
    known = np.maximum(transfers.done_in(problem, hint, np.ones(problem.size, np.bool_)), -variables.latest)
    for taker, column in np.argwhere(rules.inputs != NONE).tolist():
        lot, lag = rules.inputs[taker, column], int(problem.operations.lag[taker])
        batches, givers = transfers.batches_of(rules, lot), np.flatnonzero(rules.output == lot).tolist()
        shares = rules.share[batches]
        for batch, time in enumerate(known[batches].tolist()):
            arrival = max(0, time + lag)
            there = variables.integer(0 if givers else arrival, variables.latest, arrival)
            for giver in givers:
                done = variables.integer(0, variables.latest, time)
                model.add(there == done + lag)
                model.add(done >= variables.start[giver])
                for way in variables.ways[giver]:
                    work = int(transfers.work_until_done(shares, way.duration)[batch])
                    worked = variables.worked(way.breaks, done, time) - variables.worked_at_start(way)
                    model.add(worked >= work).only_enforce_if(way.chosen)
            _is_awaited(model, variables, taker, (there, arrival), float(shares[batch - 1]) if batch else 0.0)


def _is_awaited(
    model: CpModel, variables: Variables, taker: int, there: tuple[IntVar, int], share: float
) -> None:
    """The operation has done at most that share of its work when a batch is `there`, with its hint."""
    for way in variables.ways[taker]:
        if work := int(transfers.work_until_needed(np.array([share, 1]), way.duration)[1]):
            worked = variables.worked(way.breaks, *there) - variables.worked_at_start(way)
            model.add(worked <= work).only_enforce_if(way.chosen)
        else:
            model.add(variables.start[taker] >= there[0]).only_enforce_if(way.chosen)
