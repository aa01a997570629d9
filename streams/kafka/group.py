"""Membership of a consumer group: a task for each partition that the group hands to this process."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Coroutine, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import structlog
from aiokafka import errors
from faust.types import TP

from ..log import Holder, LogError
from .connection import Connection
from .errors import UnavailableError, not_allowed
from .faust_consumer import Member
from .inbox import Inbox
from .lease import PartitionTask, cancel, race
from .settings import KafkaOptions
from .topics import Topics
from .transactions import Transactions

logger = structlog.get_logger()

_LEAVE_SECONDS = 5.0
_REFUSALS = (
    errors.InconsistentGroupProtocolError,
    errors.InvalidGroupIdError,
    errors.UnsupportedCodecError,
    errors.UnsupportedSaslMechanismError,
    errors.UnsupportedVersionError,
)


class GroupMember(ABC):
    """One time in a group. Each rebalance takes every partition away, then hands some out.

    `topics` has the number of partitions of each topic to read.
    """

    def __init__(
        self,
        connection: Connection,
        group: str,
        topics: Mapping[str, int],
        client: str,
        session_timeout: float,
    ) -> None:
        self._group, self._counts = group, topics
        self._inboxes: Mapping[TP, Inbox] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._assigned: set[TP] | None = None
        self._settled = self._leaving = False
        self._outcome: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._member = Member(connection, group, topics, client, session_timeout, lambda: self._inboxes)
        self._member.on_partitions_revoked.connect(self._on_revoked)
        self._member.on_partitions_assigned.connect(self._on_assigned)
        self._member.on_rebalance_complete.connect(self._on_rebalanced)

    @abstractmethod
    def _hold(self, place: TP) -> Coroutine[Any, Any, None]:
        """The work on one partition, which is cancelled when that is taken away."""

    def _open(self, place: TP, inbox: Inbox) -> None:
        """Have a partition fetched, from the position of its inbox."""
        self._inboxes = {**self._inboxes, place: inbox}

    async def run(self) -> None:
        """End as the work on any partition does, or with a `LogError` if the consumer fails."""
        try:
            await race(self._await_outcome(), self._consume())
        finally:
            self._leaving = True
            await self._release()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._member.stop(), _LEAVE_SECONDS)

    async def _await_outcome(self) -> None:
        await self._outcome

    async def _consume(self) -> None:
        reading = f"read {', '.join(self._counts)} as a member of the group {self._group}"
        try:
            await race(self._start(), self._member.wait_until_stopped())
        except Exception as error:
            raise _explain(error, reading) from None
        raise _explain(self._member.crash_reason, reading)

    async def _start(self) -> None:
        await self._member.start()
        await self._member.wait_until_stopped()

    async def _on_revoked(self, *_: object, **__: object) -> None:
        await self._release()

    async def _on_assigned(self, *arguments: Any, **_: object) -> None:
        _member, assigned = arguments
        self._member.halt_flow()
        self._assigned = {TP(place.topic, place.partition) for place in assigned}

    async def _on_rebalanced(self, *_: object, **__: object) -> None:
        """Each partition is fetched from the moment that it is restored, so that none waits for another."""
        if self._assigned is None or self._leaving or self._settled:
            return
        self._member.halt_flow()
        logger.info("partitions assigned", partitions=sorted(place.partition for place in self._assigned))
        for topic, partition in self._assigned:
            if partition >= self._counts[topic]:
                raise UnavailableError(f"partitions were added to {topic}")
        self._tasks = [asyncio.create_task(self._hold(place)) for place in self._assigned]
        for task in self._tasks:
            task.add_done_callback(self._end_as)
        self._settled = True

    def _end_as(self, task: asyncio.Task[None]) -> None:
        if task.cancelled() or self._outcome.done():
            return
        if error := task.exception():
            self._outcome.set_exception(error)
        else:
            self._outcome.set_result(None)

    async def _release(self) -> None:
        self._settled, self._assigned, self._inboxes = False, None, {}
        await cancel(self._tasks)
        self._tasks = []


class Membership(GroupMember):
    """A daemon's time in its app's group, with a `holder` for each partition of the events."""

    def __init__(
        self, connection: Connection, topics: Topics, options: KafkaOptions, client: str, holder: Holder
    ) -> None:
        counts = {topics.names.events: topics.partitions}
        super().__init__(connection, topics.app, counts, client, options.session_timeout)
        self.partitions: dict[int, PartitionTask] = {}
        self._topics = topics
        self._holder = holder
        self._new_transactions = partial(Transactions, connection, topics, options)

    def ready(self) -> bool:
        return self._settled and all(partition.lease for partition in self.partitions.values())

    def _hold(self, place: TP) -> Coroutine[Any, Any, None]:
        task = self.partitions[place.partition] = PartitionTask(
            place.partition, self._topics, self._new_transactions, lambda _, inbox: self._open(place, inbox)
        )
        return task.run(self._holder)

    async def _release(self) -> None:
        self.partitions = {}
        await super()._release()


def _explain(reason: BaseException | None, reading: str) -> LogError:
    """Only a refusal stops the process. After any other error it joins the group anew."""
    if isinstance(reason, LogError):
        return reason
    if isinstance(reason, errors.InvalidSessionTimeoutError):
        return LogError("kafka.session_timeout is outside the range that the broker allows for groups")
    if isinstance(reason, errors.GroupAuthorizationFailedError | errors.TopicAuthorizationFailedError):
        return not_allowed(reading, reason)
    if isinstance(reason, _REFUSALS):
        return LogError(f"the consumer cannot go on: {reason!r}")
    return UnavailableError(f"the consumer stopped: {reason!r}")
