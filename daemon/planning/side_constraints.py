"""The shop's resources, materials and transfer batches, as the arrays of `Problem.side`."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...policies.constraints import materials, profiles
from ...policies.problem import (
    ANY_NUMBER,
    NONE,
    PLENTY,
    Floats,
    Graph,
    Ints,
    Materials,
    Resources,
    SideConstraints,
    Steps,
    Transfers,
    offsets,
)
from ...policies.problem_builder import table
from ...schemas.checkpoint import OperationState
from ..shop import resources, transfers
from ..shop.calendars import DAY
from ..shop.layout import UNLIMITED
from ..shop.materials import Stock
from ..shop.shop import Placed, Shop, slot_of
from ..shop.spans import NO_SPANS
from .span_table import FAR, SpanTable

_LONGEST_WAIT = 366 * DAY


class Lot(NamedTuple):
    """The row that hands it on, or NONE for placed work; and its batches, whose times only that has."""

    row: int
    share: Floats
    done: Ints


class JobSide(NamedTuple):
    """One job's part. Each table's rows begin with a row of its block and a column."""

    needs: Ints
    consumes: Ints
    inputs: Ints
    lots: list[Lot]
    materials: list[str]
    """By row of `consumes`, which has no number for it yet."""


def job_side(shop: Shop, row_of: dict[OperationState, int]) -> JobSide | None:
    """That of a job whose open operations have these rows; None where it has no side constraints."""
    needs, consumes, inputs = list[int](), list[int](), list[int]()
    lots, names = dict[OperationState, Lot](), list[str]()
    for operation, row in row_of.items():
        for column, need in enumerate(shop.layout.needs_of(operation)):
            needs += row, column, shop.layout.pool_number(need.name), need.amount, need.in_setup
        for column, (name, amount) in enumerate(
            ({} if operation.supplied else operation.consumes or {}).items()
        ):
            consumes += row, column, 0, amount
            names.append(name)
        for column, before in enumerate(transfers.overlapped(shop, operation)):
            if before not in lots:
                share = transfers.shares_of(shop, before)
                done = (
                    np.zeros(len(share), np.int64)
                    if before in row_of
                    else transfers.batch_times(shop, before)
                )
                lots[before] = Lot(row_of.get(before, NONE), share, done)
            inputs += row, column, list(lots).index(before)
    if not (needs or consumes or inputs):
        return None
    return JobSide(table(needs, 5), table(consumes, 4), table(inputs, 3), list(lots.values()), names)


def _dense(tables: Sequence[Any], firsts: Sequence[int], size: int, depth: int) -> Ints:
    """By operation and column, the other cells of the jobs' rows. Where there is none, the first is NONE."""
    rows = np.frombuffer(b"".join(tables), np.int64).reshape(-1, depth + 2)
    dense = np.zeros((size, rows[:, 1].max(initial=-1) + 1, depth), np.int64)
    dense[:, :, 0] = NONE
    dense[rows[:, 0] + np.repeat(np.array(firsts, np.int64), list(map(len, tables))), rows[:, 1]] = rows[
        :, 2:
    ]
    return dense


def _steps(shop: Shop, functions: Iterable[resources.Steps]) -> Steps:
    """Step functions in ticks from now, each of which ends in plenty."""
    now, tick, rows, counts = shop.now, shop.layout.tick, list[tuple[int, int]](), list[int]()
    for steps in functions:
        ahead = {-(-max(0, time - now) // tick): amount for time, amount in steps if time < now + FAR}
        rows += *ahead.items(), (FAR // tick, PLENTY)
        counts.append(len(ahead) + 1)
    return Steps(offsets(np.array(counts, np.int64)), *table(rows, 2).T.copy())


def with_calendars(shop: Shop, rules: Resources) -> Resources:
    """The resources with their breaks, as far as the shop's calendars now reach."""
    spans, rows = SpanTable(shop.now, shop.layout.tick), np.zeros((len(rules.free.first) - 1, 2), np.int64)
    for number, name in enumerate(shop.layout.resources):
        rows[number] = spans.rows(shop.layout.resource_breaks(name))
    return rules._replace(break_rows=rows, breaks=spans.spans())


def _resources(shop: Shop, needs: Ints, machines: list[str], work: list[OperationState]) -> Resources:
    """The shop's resources come first, then one without capacity for unknown needs, then machines' places."""
    layout, now, tick = shop.layout, shop.now, shop.layout.tick
    counted = {name: count for name, count in layout.capacities.items() if count < UNLIMITED}
    keys = [*((name, False) for name in layout.resources), ("", False), *((name, True) for name in counted)]
    number = {key: index for index, key in enumerate(keys)}
    capacities = (
        [(0, counted[name])] if is_machine else resources.capacity_steps(shop, name)
        for name, is_machine in keys
    )
    held = (claim for one in work for claim in resources.claims(shop, slot_of(one)) if claim.end > now)
    owner, amount, start, end = table([(number[one[:2]], *one[2:]) for one in held if one[:2] in number], 4).T
    times = np.append((start - now) // tick, -((now - end) // tick))
    free = profiles.less(_steps(shop, capacities), np.tile(owner, 2), times, np.append(amount, -amount))
    pools = [[number[name, False] for name in pool] for pool in (*layout.pools.values(), [""])]
    members = Graph(offsets(np.array(list(map(len, pools)))), np.concatenate(pools))
    places = [
        number.get((name, True), ANY_NUMBER) if name in layout.capacities else NONE for name in machines
    ]
    never, longest_wait = FAR // tick, _LONGEST_WAIT // tick
    rules = Resources(
        needs, members, free, NO_SPANS, NO_SPANS, np.array([NONE, *places]), never, longest_wait
    )
    return with_calendars(shop, rules)


def _materials(
    shop: Shop, sides: list[JobSide], firsts: list[int], size: int, work: list[OperationState]
) -> Materials:
    """Only those that open work consumes."""
    consumes, numbers = _dense([side.consumes for side in sides], firsts, size, 2), dict[str, int]()
    names = (name for side in sides for name in side.materials)
    consumes[consumes[:, :, 0] != NONE, 0] = [numbers.setdefault(name, len(numbers)) for name in names]
    return Materials(consumes, materials.by_delivery(_steps(shop, map(Stock(shop, work).steps, numbers))))


def _transfers(shop: Shop, sides: list[JobSide], firsts: list[int], size: int) -> Transfers:
    output, lots, inputs = np.full(size, NONE), list[Lot](), []
    for side, first in zip(sides, firsts, strict=True):
        inputs.append(side.inputs + np.array([0, 0, len(lots)]) if side.lots else side.inputs)
        for lot in side.lots:
            if lot.row != NONE:
                output[first + lot.row] = len(lots)
            lots.append(lot)
    done = np.concatenate([np.zeros(0, np.int64), *(lot.done for lot in lots)])
    return Transfers(
        output,
        _dense(inputs, firsts, size, 1)[:, :, 0].copy(),
        offsets(np.array([len(lot.share) for lot in lots], np.int64)),
        np.concatenate([np.zeros(0), *(lot.share for lot in lots)]),
        np.maximum(-((shop.now - done) // shop.layout.tick), -FAR // shop.layout.tick),
    )


def side_constraints(
    shop: Shop, jobs: Sequence[JobSide | None], sizes: Iterable[int], machines: list[str], placed: Placed
) -> SideConstraints | None:
    """Those of jobs with so many open operations each, as the `placed` work leaves the shop.

    Linked jobs get them too, even if empty, so that no third variant of the kernels has to be compiled.
    """
    if not (shop.layout.capacities or shop.followers or any(jobs)):
        return None
    *starts, size = offsets(np.fromiter(sizes, np.int64)).tolist()
    sides, firsts = (
        list(filter(None, jobs)),
        [first for first, side in zip(starts, jobs, strict=True) if side],
    )
    work = [one for line in shop.lines.values() for one in line if placed(one)]
    return SideConstraints(
        _resources(shop, _dense([side.needs for side in sides], firsts, size, 3), machines, work),
        _materials(shop, sides, firsts, size, work),
        _transfers(shop, sides, firsts, size),
    )
