"""Jobs that wait for other jobs. The shop keeps each job behind those that it waits for."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...schemas.checkpoint import JobState, OperationState
from ...schemas.errors import InputError, quote, suggest
from ...schemas.events import JobDefinition
from .bounded_memory import past_key
from .names import folded
from .shop import Placed, Shop, is_committed, slot_of

_MOST_NAMED = 20


class Awaited(NamedTuple):
    """Of the jobs that one waits for: the `end` of their placed work, and those that have other work."""

    end: int | None
    unplaced: list[str]
    """Also those that have not arrived."""


def awaited_jobs(shop: Shop, job: JobState) -> Iterator[JobState]:
    """Those in the shop that the job waits for."""
    return (other for name in job.after or () if (other := shop.jobs.get(name)) and not other.cancelled)


def unfinished_awaited(shop: Shop, job: JobState) -> list[str]:
    """The ids of those `awaited_jobs` that have work left."""
    return [one.id for one in awaited_jobs(shop, job) if not all(map(shop.is_finished, one.operations))]


def awaited(shop: Shop, job: JobState, placed: Placed = is_committed) -> Awaited:
    """What the job's first steps wait for."""
    cleared, ends, unplaced = job.cleared or {}, [], []
    for name in job.after or ():
        if (other := shop.jobs.get(name)) is None:
            ends.append(cleared.get(name, 0))
            unplaced += [name] * (name not in cleared)
        elif not other.cancelled:
            own = [slot_of(one).end for one in other.operations if placed(one)]
            ends += own
            unplaced += [name] * (len(own) < len(other.operations))
    return Awaited(max(ends, default=0) or None, unplaced)


def is_first_step(operation: OperationState) -> bool:
    """Whether the operation is one of those that wait for their job's links. Work that has run does not."""
    return not operation.after and operation.held_on is None


def final_end(job: JobState) -> int:
    """That of a job that leaves the state, for `JobState.cleared`."""
    return 0 if job.cancelled else max(slot_of(one).end for one in job.operations)


def link(shop: Shop, job: JobState) -> None:
    """Take in a job's new `after`."""
    cleared = {name: end for name, end in (job.cleared or {}).items() if name in (job.after or ())}
    for name in job.after or ():
        shop.followers[name].add(job.id)
        other = shop.jobs.get(name) or shop.finished.get(name)
        has_run, has_ended = (past_key(name, ran=ran) in shop.past_jobs for ran in (True, False))
        if name not in cleared and (other.cancelled if other else has_ended and not has_run):
            warn_of_cancelled(shop, name, [job])
        if name in shop.jobs or name in cleared:
            continue
        if other or has_run or has_ended:
            cleared[name] = final_end(other) if other else 0
        else:
            like = shop.job_like.get(folded(name))
            message = f"job {quote(job.id)} waits for job {quote(name)}, which has not arrived"
            shop.warnings.add("unknown_name", message + suggest(name, filter(None, [like])), once=True)
    job.cleared = cleared or None


def unlink(shop: Shop, job: JobState) -> None:
    """The job leaves the state. Those that wait for it remember its end."""
    for follower in shop.followers_of(job.id):
        follower.cleared = (follower.cleared or {}) | {job.id: final_end(job)}
        shop.touch(follower)
    stop_following(shop, job)


def stop_following(shop: Shop, job: JobState) -> None:
    """Forget the job's `after`, before that changes or the job leaves."""
    for name in job.after or ():
        shop.followers[name].discard(job.id)
        if not shop.followers[name]:
            del shop.followers[name]


def warn_of_cancelled(shop: Shop, name: str, followers: Iterable[JobState]) -> None:
    """Tell of the jobs that go ahead without a cancelled one."""
    for job in followers:
        if not any(map(shop.has_begun, job.operations)):
            message = f"job {quote(job.id)} no longer waits for job {quote(name)}, which is cancelled"
            shop.warnings.add("link_cancelled", message)


def require_no_cycle(shop: Shop, event: JobDefinition) -> None:
    """Refuse a job that would come to wait for itself."""
    waits_for, wanted = {event.job: event.job}, set(event.after or ())
    for name in (reached := [event.job]):
        if name in wanted:
            cycle = [event.job, name]
            while cycle[-1] != event.job:
                cycle.append(waits_for[cycle[-1]])
            names = [*map(quote, cycle[:_MOST_NAMED]), *["..."] * (len(cycle) > _MOST_NAMED)]
            raise InputError(f"after: the jobs would wait in a cycle, {' after '.join(names)}", "cycle")
        for follower in shop.followers_of(name):
            if follower.id not in waits_for:
                waits_for[follower.id] = name
                reached.append(follower.id)
