"""The shop's open work and machines, as the arrays of a `Problem`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...policies.constraints.precedence import arcs, with_arcs
from ...policies.objective_adjustments import add_allowances
from ...policies.problem import NEVER, NONE, Ints, Machines, Mask, Problem, offsets
from ...policies.problem_builder import JobBlock, OperationRow, assemble, table, weights_of
from ...schemas.checkpoint import FOREVER, JobState, OperationState
from ..shop import job_links
from ..shop.blocking.occupancy import holders, vacated
from ..shop.progress import choices, duration_on, own_setup, ready_after
from ..shop.setups import UNUSED
from ..shop.shop import Placed, Shop, is_active, is_committed, is_exclusive, slot_of
from ..shop.transfers import overlapped
from .side_constraints import JobSide, job_side, side_constraints
from .span_table import FAR, SpanTable

NOWHERE = 0
"""The number of a machine that is never there, for operations that no machine can do."""


class DurationVariance(NamedTuple):
    """Of some of a job's work: the variance that observations leave, and the other durations' squares."""

    job: str
    observed: float
    squares: float


def _variance_of(
    job: str, operations: Iterable[tuple[OperationState, Mapping[str, int]]]
) -> DurationVariance:
    """Each operation comes with its durations by machine, and is taken on the fastest."""
    observed = squares = 0.0
    for operation, spans in operations:
        machine = min(spans, key=spans.__getitem__, default="")
        if belief := operation.beliefs.get(machine):
            observed += belief.variance
        else:
            squares += spans.get(machine, 0) ** 2
    return DurationVariance(job, observed, squares)


def with_allowances(
    shop: Shop, variances: Sequence[DurationVariance], placed: Placed, problem: Problem
) -> Problem:
    """The problem with what the policy allows for. `variances` are of the work that is not `placed`."""
    variance, prior = np.zeros(len(variances)), shop.policy.noise.prior**2
    if shop.policy.noise.caution:
        variance[:] = [observed + prior * squares for _, observed, squares in variances]
        numbers = {one.job: number for number, one in enumerate(variances)}
        for machine, line in shop.lines.items():
            for one in line:
                if one.job in numbers and placed(one) and not shop.is_finished(one):
                    own = _variance_of(one.job, [(one, {machine: duration_on(shop, one, machine)})])
                    variance[numbers[one.job]] += own.observed + prior * own.squares
    return add_allowances(problem, shop.policy, variance / shop.layout.tick**2)


class OpenJob(NamedTuple):
    """A job's block, the operations that are its rows, their serials, and how unsure their durations are."""

    block: JobBlock
    operations: list[OperationState]
    serials: bytes
    """Bytes are joined much faster than small arrays."""
    variance: DurationVariance
    side: JobSide | None = None
    linked: JobState | None = None
    """The job, if it waits for others."""


def serials_of(jobs: Iterable[OpenJob]) -> Ints:
    """Those of the jobs' rows. Read-only."""
    return np.frombuffer(b"".join([job.serials for job in jobs]), np.int64)


def _ticks(time: int | None, tick: int) -> int:
    """A time from which something may happen, in ticks."""
    return NEVER if time is None else -(-time // tick)


def _row(shop: Shop, operation: OperationState, waited: int | None, option_count: int) -> OperationRow:
    """`waited` is the end of the predecessors that are placed."""
    tick, pin, release = shop.layout.tick, operation.pin, ready_after(shop, operation, None)
    ready = release if waited is None else ready_after(shop, operation, waited)
    start = _ticks(pin.start, tick) if pin and operation.held_on is None else NEVER
    due = NEVER if operation.due is None else operation.due // tick
    lag, family = -(-operation.lag // tick), shop.layout.setups.family(operation.family)
    return OperationRow(
        ready // tick, release // tick, due, lag, family, operation.pausable, start, option_count
    )


def open_job(shop: Shop, job: JobState, numbers: dict[str, int], placed: Placed) -> OpenJob | None:
    """The job's operations that are not `placed`, with machines by their `numbers`; None without any."""
    operations = [one for one in job.operations if not placed(one)] if is_active(job) else []
    if not operations:
        return None
    tick, release = shop.layout.tick, job.arrival if job.release is None else job.release
    row_of = {operation: row for row, operation in enumerate(operations)}
    rows: list[int] = []
    options: list[int] = []
    pairs: list[int] = []
    has_lots = any(operation.transfer_batch for operation in job.operations)
    spans = {operation: choices(shop, operation) for operation in operations}
    for operation, row in row_of.items():
        waited, own = None, spans[operation]
        for before in shop.predecessors(operation):
            if before in row_of:
                pairs += row_of[before], row
            elif not (has_lots and before in overlapped(shop, operation)):
                waited = max(waited or 0, slot_of(before).end)
        for name, span in own.items():
            options += numbers[name], span // tick
        options += () if own else (NOWHERE, 0)
        rows += _row(shop, operation, waited, len(own) or 1)
    free = max([slot_of(one).end for one in job.operations if one not in row_of], default=0)
    has_setups = any(operation.setup for operation in operations)
    block = JobBlock(
        operations=table(rows, len(OperationRow._fields)),
        options=table(options, 2),
        arcs=table(pairs, 2),
        release=_ticks(release, tick),
        due=NEVER if job.due is None else job.due // tick,
        exclusive=is_exclusive(job),
        free=_ticks(free, tick),
        weight=job.tardiness_cost(tick) / tick,
        completion_weight=job.completion_cost(tick) / tick,
        exponent=job.exponent or 1.0,
        own_setups=[own_setup(shop, one) // tick for one in operations] if has_setups else (),
    )
    serials = np.array([operation.serial for operation in operations], np.int64).tobytes()
    has_side = has_lots or any(one.needs or one.setup_needs or one.consumes for one in operations)
    side, variance = job_side(shop, row_of) if has_side else None, _variance_of(job.id, spans.items())
    return OpenJob(block, operations, serials, variance, side, job if job.after else None)


def machine_arrays(shop: Shop, names: list[str], placed: Placed) -> Machines:
    """The machines called `names`, behind `NOWHERE`, as their `placed` work leaves them."""
    layout, now = shop.layout, shop.now
    breaks, downtime = SpanTable(now, layout.tick), SpanTable(now, layout.tick)
    rows = [(0, UNUSED, NONE, 0, 0, 0, 0)]
    for name in names:
        line = shop.lines.get(name, [])
        if placed is not is_committed:
            line = [operation for operation in line if placed(operation)]
        slots = (slot for slot in map(slot_of, line) if slot.start < slot.end)
        ends = [vacated(shop, name, placed)] if layout.is_blocking else (slot.end for slot in slots)
        free = now if name in layout.capacities else layout.up(max([now, shop.machines[name].free, *ends]))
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
    if layout.is_blocking:
        held = {name: numbers[stay.machine] for name, stay in holders(shop, placed).items()}
        blocks = [job.block._replace(held=held.get(job.operations[0].job, NONE)) for job in jobs]
    layout.cover(shop.now, shop.now)
    problem = assemble(
        blocks,
        machine_arrays(shop, list(numbers), placed),
        weights_of(shop.policy.objective, shop.policy.solve.headroom),
        shop.now // layout.tick,
        layout.config.buffers,
    )
    sides, sizes = [job.side for job in jobs], (len(job.operations) for job in jobs)
    return problem._replace(side=side_constraints(shop, sides, sizes, list(numbers), placed))


def with_links(shop: Shop, jobs: list[OpenJob], placed: Placed, problem: Problem) -> tuple[Problem, Mask]:
    """The jobs' problem with their precedences, and the operations that wait for a job that is not in it."""
    waiting = np.zeros(problem.size, np.bool_)
    if not shop.followers:
        return problem, waiting
    firsts, tick = offsets(np.array([len(job.operations) for job in jobs])).tolist(), shop.layout.tick
    is_last, number = (
        np.diff(problem.successors.first) == 0,
        {job.variance.job: index for index, job in enumerate(jobs)},
    )
    ready, pairs = problem.operations.ready.copy(), list[int]()
    for job, first in zip(jobs, firsts, strict=False):
        if job.linked is None:
            continue
        end, unplaced = job_links.awaited(shop, job.linked, placed)
        others = [range(*firsts[number[name] : number[name] + 2]) for name in unplaced if name in number]
        for row, operation in enumerate(job.operations, first):
            if job_links.is_first_step(operation):
                waiting[row] = len(others) < len(unplaced)
                ready[row] = max(ready[row], (ready_after(shop, operation, end) - shop.now) // tick)
                pairs += (one for rows in others for last in rows if is_last[last] for one in (last, row))
    problem = problem._replace(operations=problem.operations._replace(ready=ready))
    before, after = np.concatenate((arcs(problem), table(pairs, 2).T), axis=1)
    return with_arcs(problem, before, after), waiting
