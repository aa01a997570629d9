"""Membership of the consumer group: a task for each partition that the group hands to this process."""

import asyncio
from collections.abc import Mapping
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


class Membership:
    """One time in the group. Each rebalance takes every partition away, then hands some out."""

    def __init__(
        self, connection: Connection, topics: Topics, options: KafkaOptions, client: str, holder: Holder
    ) -> None:
        self.partitions: dict[int, PartitionTask] = {}
        self._topics = topics
        self._holder = holder
        self._new_transactions = partial(Transactions, connection, topics, options)
        self._inboxes: Mapping[TP, Inbox] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._assigned: set[int] | None = None
        self._settled = self._leaving = False
        self._outcome: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._member = Member(
            connection,
            topics.app,
            topics.names.events,
            client,
            options.session_timeout,
            lambda: self._inboxes,
        )
        self._member.on_partitions_revoked.connect(self._on_revoked)
        self._member.on_partitions_assigned.connect(self._on_assigned)
        self._member.on_rebalance_complete.connect(self._on_rebalanced)

    def ready(self) -> bool:
        return self._settled and all(partition.lease for partition in self.partitions.values())

    async def run(self) -> None:
        """End as the first holder does, or with a `LogError` if the consumer fails."""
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
        try:
            await race(self._start(), self._member.wait_until_stopped())
        except Exception as error:
            raise _explain(error) from None
        raise _explain(self._member.crash_reason)

    async def _start(self) -> None:
        await self._member.start()
        await self._member.wait_until_stopped()

    async def _on_revoked(self, *_: object, **__: object) -> None:
        await self._release()

    async def _on_assigned(self, *arguments: Any, **_: object) -> None:
        _member, assigned = arguments
        self._member.halt_flow()
        self._assigned = {place.partition for place in assigned}

    async def _on_rebalanced(self, *_: object, **__: object) -> None:
        """Each partition is fetched from the moment that it is restored, so that none waits for another."""
        if self._assigned is None or self._leaving or self._settled:
            return
        self._member.halt_flow()
        logger.info("partitions assigned", partitions=sorted(self._assigned))
        if max(self._assigned, default=0) >= self._topics.partitions:
            raise UnavailableError(f"partitions were added to {self._topics.names.events}")
        self.partitions = {
            at: PartitionTask(at, self._topics, self._new_transactions, self._open) for at in self._assigned
        }
        self._tasks = [asyncio.create_task(self._hold(partition)) for partition in self.partitions.values()]
        self._settled = True

    def _open(self, partition: int, inbox: Inbox) -> None:
        self._inboxes = {**self._inboxes, TP(self._topics.names.events, partition): inbox}

    async def _hold(self, partition: PartitionTask) -> None:
        try:
            await partition.run(self._holder)
        except Exception as error:
            if not self._outcome.done():
                self._outcome.set_exception(error)
        else:
            if not self._outcome.done():
                self._outcome.set_result(None)

    async def _release(self) -> None:
        self._settled, self._assigned = False, None
        self.partitions, self._inboxes = {}, {}
        await cancel(self._tasks)
        self._tasks = []


def _explain(reason: BaseException | None) -> LogError:
    """Only a refusal stops the daemon. After any other error it joins the group anew."""
    if isinstance(reason, LogError):
        return reason
    if isinstance(reason, errors.InvalidSessionTimeoutError):
        return LogError("kafka.session_timeout is outside the range that the broker allows for groups")
    if isinstance(reason, errors.GroupAuthorizationFailedError | errors.TopicAuthorizationFailedError):
        return not_allowed("read the events as a member of the app's group", reason)
    if isinstance(reason, _REFUSALS):
        return LogError(f"the consumer cannot go on: {reason!r}")
    return UnavailableError(f"the consumer stopped: {reason!r}")
