"""Building a `Problem` from blocks, one per job, so that an unchanged job need not be read again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..schemas.events import Buffers
from ..schemas.policy import Objective
from .problem import (
    BUFFERED,
    NEVER,
    NO_OWN_SETUPS,
    NONE,
    Blocking,
    Ints,
    Jobs,
    Machines,
    Operations,
    Options,
    Problem,
    Weights,
    graphs,
    offsets,
)


class OperationRow(NamedTuple):
    """One operation of a block. Its instants are absolute ticks; see `Operations` for their meaning."""

    ready: int
    release: int
    due: int
    lag: int
    family: int
    pausable: int
    pin: int
    """NEVER without a pinned start."""
    option_count: int


class JobBlock(NamedTuple):
    """A job's operations that are still to be planned."""

    terms: tuple[int, int, int, int]
    """Release, due, exclusive and free, as in `Jobs`, in absolute ticks."""
    weight: float
    """What the first tick of tardiness costs."""
    operations: Ints
    """A row per operation, as in `OperationRow`."""
    options: Ints
    """Rows of machine and duration, operation by operation."""
    arcs: Ints
    """Rows of predecessor and successor, by their place in the block."""
    held: int = NONE
    """In a blocking shop, the machine that the job occupies until its first operation here starts."""
    completion_weight: float | None = None
    """What the first tick until its completion costs, where that is not `weight`."""
    exponent: float = 1.0
    own_setups: Sequence[int] = ()
    """By operation, or empty where none has one."""


def table(rows: Sequence[Sequence[int]] | Sequence[int], width: int) -> Ints:
    """Rows, or their cells in a run, as an array that has its width even where there are none."""
    return np.array(rows, np.int64).reshape(-1, width)


def weights_of(objective: Objective, headroom: float = 0) -> Weights:
    """The policy's weights, for compiled code.

    Due dates alone are content to finish just in time, which leaves no room for the work still to arrive.
    So where no term rewards being early, flow time and start delay get `headroom` times their weight.
    """
    weights = Weights(**{term: float(weight) for term, weight in objective})
    if weights.makespan or weights.weighted_completion or weights.flow_time or weights.start_delay:
        return weights
    early = headroom * (weights.weighted_tardiness + weights.end_delay)
    return weights._replace(flow_time=early, start_delay=early)


def _jobs(blocks: Sequence[JobBlock], now: int, span: float) -> Jobs:
    release, due, exclusive, free = table([block.terms for block in blocks], 4).T.copy()
    weight = np.array([block.weight for block in blocks], np.float64)
    own = [block.weight if block.completion_weight is None else block.completion_weight for block in blocks]
    exponent = np.array([block.exponent for block in blocks], np.float64)
    growth = span ** (exponent - 1)
    return Jobs(
        release=release - now,
        due=np.where(due == NEVER, NEVER, due - now),
        exclusive=exclusive,
        free=np.maximum(free - now, 0),
        weight=weight * growth,
        spread=np.zeros(len(blocks)),
        completion_weight=np.array(own) * growth,
        exponent=exponent,
        span=np.full(len(blocks), span),
    )


def _own_setups(blocks: Sequence[JobBlock]) -> Ints:
    if not any(block.own_setups for block in blocks):
        return NO_OWN_SETUPS
    return np.array([setup for one in blocks for setup in one.own_setups or [0] * len(one.operations)])


def assemble(
    blocks: Sequence[JobBlock], machines: Machines, weights: Weights, now: int, buffers: Buffers = "unlimited"
) -> Problem:
    """The problem of one or more blocks, with the tick `now` as its time 0. No operation has a last plan."""

    def relative(ticks: Ints, absent: int = NEVER) -> Ints:
        return np.where(ticks == NEVER, absent, ticks - now)

    sizes = np.array([len(block.operations) for block in blocks])
    ready, release, due, lag, family, pausable, pin, option_count = np.concatenate(
        [block.operations for block in blocks]
    ).T.copy()
    size = len(ready)
    operations = Operations(
        job=np.repeat(np.arange(len(blocks)), sizes),
        ready=np.maximum(np.where(pin == NEVER, ready, np.maximum(ready, pin)) - now, 0),
        release=release - now,
        due=relative(due),
        lag=lag,
        family=family,
        pausable=pausable,
        pin=relative(pin, NONE),
        tail=np.zeros(size, np.int64),
        last_machine=np.full(size, NONE),
        last_start=np.zeros(size, np.int64),
    )
    options = Options(offsets(option_count), *np.concatenate([block.options for block in blocks]).T.copy())
    shift = np.repeat(offsets(sizes)[:-1], [len(block.arcs) for block in blocks])
    before, after = np.concatenate([block.arcs for block in blocks]).T + shift
    mean_load = options.duration.sum() / np.count_nonzero(np.bincount(options.machine))
    jobs = _jobs(blocks, now, span=1 + mean_load / 2)
    blocking = BUFFERED
    if buffers != "unlimited":
        blocking = Blocking(True, buffers == "blocking-swap", np.array([block.held for block in blocks]))
    arcs = graphs(size, before, after)
    return Problem(
        operations, options, *arcs, jobs, machines, weights, blocking, own_setups=_own_setups(blocks)
    )
