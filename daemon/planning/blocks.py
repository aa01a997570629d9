"""The shop's open work and machines, as the arrays of a `Problem`."""

from typing import NamedTuple

import numpy as np

from ...policies.assembly import JobBlock, OperationRow, assemble, table, weights_of
from ...policies.problem import NEVER, NONE, Ints, Machines, Problem
from ...schemas.checkpoint import FOREVER, JobState, OperationState
from ..shop.calendars import DAY
from ..shop.occupancy import holders, vacated
from ..shop.progress import choices, own_setup
from ..shop.setups import UNUSED
from ..shop.shop import Placed, Shop, is_active, is_committed, slot_of
from ..shop.spans import NO_SPANS
from .uncertainty import Doubt, doubt_of

NOWHERE = 0
"""The number of a machine that is never there, for operations that no machine can do."""

FAR = 20 * 366 * DAY
"""Where downtime with no end is taken to end. Work that is planned behind it only waits."""


class OpenJob(NamedTuple):
    """A job's block, the operations that are its rows, their serials, and how unsure their durations are."""

    block: JobBlock
    operations: list[OperationState]
    serials: Ints
    doubt: Doubt


def _ticks(time: int | None, tick: int) -> int:
    """A time from which something may happen, in ticks."""
    return NEVER if time is None else -(-time // tick)


def _due_ticks(time: int | None, tick: int) -> int:
    return NEVER if time is None else time // tick


def _row(shop: Shop, operation: OperationState, release: int, waited: int, option_count: int) -> OperationRow:
    """`release` is the job's, and `waited` the end of the predecessors that are placed."""
    tick, pin = shop.layout.tick, operation.pin
    release, lag = _ticks(max(release, operation.release or 0), tick), -(-operation.lag // tick)
    ready = max(release, _ticks(waited, tick) + lag) if waited else release
    start = _ticks(pin.start, tick) if pin and operation.held_on is None else NEVER
    due, family = _due_ticks(operation.due, tick), shop.layout.setups.family(operation.family)
    return OperationRow(ready, release, due, lag, family, operation.pausable, start, option_count)


def open_job(shop: Shop, job: JobState, numbers: dict[str, int], placed: Placed) -> OpenJob | None:
    """The job's operations that are not `placed`, with machines by their `numbers`; None without any."""
    operations = [one for one in job.operations if not placed(one)] if is_active(job) else []
    if not operations:
        return None
    tick, release = shop.layout.tick, job.arrival if job.release is None else job.release
    row_of = {operation: row for row, operation in enumerate(operations)}
    rows: list[int] = []
    options: list[int] = []
    arcs: list[int] = []
    spans = {operation: choices(shop, operation) for operation in operations}
    for operation, row in row_of.items():
        waited, own = 0, spans[operation]
        for before in shop.predecessors(operation):
            if before in row_of:
                arcs += row_of[before], row
            else:
                waited = max(waited, slot_of(before).end)
        for name, span in own.items():
            options += numbers[name], span // tick
        options += () if own else (NOWHERE, 0)
        rows += _row(shop, operation, release, waited, len(own) or 1)
    free = max([slot_of(one).end for one in job.operations if one not in row_of], default=0)
    terms = _ticks(release, tick), _due_ticks(job.due, tick), int(not job.parallel), _ticks(free, tick)
    block = JobBlock(
        terms, job.weight, table(rows, len(OperationRow._fields)), table(options, 2), table(arcs, 2)
    )
    has_setups = any(operation.setup for operation in operations)
    block = block._replace(
        weight=job.tardiness_cost(tick) / tick,
        completion_weight=job.completion_cost(tick) / tick,
        exponent=job.exponent or 1.0,
        own_setups=[own_setup(shop, one) // tick for one in operations] if has_setups else (),
    )
    serials = np.array([operation.serial for operation in operations])
    return OpenJob(block, operations, serials, doubt_of(operations[0].job, spans.items()))


class _SpanTable:
    """Gathers the spans that lie ahead, in ticks from now, once for all machines that share them."""

    def __init__(self, now: int, tick: int) -> None:
        self._now, self._tick, self._count = now, tick, 0
        self._parts = [NO_SPANS]
        self._rows: dict[int, tuple[int, int]] = {}

    def rows(self, spans: Ints) -> tuple[int, int]:
        owner = id(spans)
        if not len(spans) or spans[-1, 1] <= self._now:
            return 0, 0
        if owner not in self._rows:
            ahead = spans[spans[:, 1] > self._now]
            self._parts.append(
                np.maximum(np.where(ahead == FOREVER, FAR, ahead - self._now), -self._tick) // self._tick
            )
            self._rows[owner] = self._count, self._count + len(ahead)
            self._count += len(ahead)
        return self._rows[owner]

    def spans(self) -> Ints:
        return np.concatenate(self._parts)


def machine_arrays(shop: Shop, names: list[str], placed: Placed) -> Machines:
    """The machines called `names`, behind `NOWHERE`, as their `placed` work leaves them."""
    layout, now = shop.layout, shop.now
    breaks, downtime = _SpanTable(now, layout.tick), _SpanTable(now, layout.tick)
    rows = [(0, UNUSED, NONE, 0, 0, 0, 0)]
    for name in names:
        line = shop.lines.get(name, [])
        if placed is not is_committed:
            line = [operation for operation in line if placed(operation)]
        slots = (slot for slot in map(slot_of, line) if slot.start < slot.end)
        ends = [vacated(shop, name, placed)] if layout.blocks else (slot.end for slot in slots)
        free = layout.up(max([now, shop.machines[name].free, *ends]))
        rows.append(
            (
                (free - now) // layout.tick,
                shop.family_after(name, line),
                layout.setups.table(name),
                *breaks.rows(shop.breaks(name)),
                *downtime.rows(shop.downtime(name)),
            )
        )
    columns = table(rows, 7)
    free_at, family, setup_table = columns[:, :3].T.copy()
    break_rows, downtime_rows = columns[:, 3:5].copy(), columns[:, 5:].copy()
    return Machines(
        free_at,
        family,
        break_rows,
        downtime_rows,
        setup_table,
        breaks.spans(),
        downtime.spans(),
        layout.setups.ticks,
    )


def with_endless_stops(shop: Shop, machines: Machines, names: list[str], real: Ints) -> Machines:
    """The machines, where each twin for work of zero duration shares a stop that has no end."""
    for twin in range(len(names) + 1, len(real)):
        if real[twin] and (since := shop.down_for_good(names[real[twin] - 1])) < FOREVER:
            span = np.array([[max(since - shop.now, 0), FAR]]) // shop.layout.tick
            rows = machines.downtime_rows.copy()
            rows[twin] = len(machines.downtime), len(machines.downtime) + 1
            machines = machines._replace(
                downtime=np.concatenate((machines.downtime, span)), downtime_rows=rows
            )
    return machines


def problem_of(shop: Shop, jobs: list[OpenJob], numbers: dict[str, int], placed: Placed) -> Problem:
    """All of the jobs' open work, on all machines, whether or not they are up."""
    layout, blocks = shop.layout, [job.block for job in jobs]
    if layout.blocks:
        held = {name: numbers[stay.machine] for name, stay in holders(shop, placed).items()}
        blocks = [job.block._replace(held=held.get(job.operations[0].job, NONE)) for job in jobs]
    layout.cover(shop.now, shop.now)
    return assemble(
        blocks,
        machine_arrays(shop, list(numbers), placed),
        weights_of(shop.policy.objective, shop.policy.solve.headroom),
        shop.now // layout.tick,
        layout.config.buffers,
    )
