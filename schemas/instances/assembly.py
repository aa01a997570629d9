"""From the jobs that a reader found to an instance."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from ..decoding import to_event
from ..errors import InputError, quote
from ..events import Event
from ..limits import Limits
from ..values import EPOCH
from .instance import Instance

Document = dict[str, Any]


def coarsest_resolution(seconds: Iterable[float]) -> float:
    """The longest tick, from a second down to a millisecond, of which every value is a multiple."""
    fractions = {round(value % 1 * 1_000_000) for value in seconds}
    for micros in (1_000_000, 100_000, 10_000):
        if all(fraction % micros == 0 for fraction in fractions):
            return micros / 1_000_000
    return 0.001


def assemble(
    machines: Iterable[str],
    jobs: list[Document],
    limits: Limits,
    origin: datetime = EPOCH,
    times: Iterable[float] = (),
) -> Instance:
    """Check `jobs` as arrivals, in a shop whose ticks fit their durations and the other `times`."""
    operations = [operation for job in jobs for operation in job["operations"]]
    limits.require("open_operations", len(operations), "the number of operations")
    durations = (duration for operation in operations for duration in operation["machines"].values())
    resolution = min(coarsest_resolution(durations), coarsest_resolution(times))
    shop = {"type": "shop.configured", "machines": list(machines), "resolution": resolution}
    return Instance([to_event(shop, limits), *(_arrival(job, limits) for job in jobs)], origin)


def _arrival(job: Document, limits: Limits) -> Event:
    try:
        return to_event({"type": "job.arrived"} | job, limits)
    except InputError as error:
        raise InputError(f"job {quote(job['job'])}: {error}", error.code) from None
