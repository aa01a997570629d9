"""Faust, cut down to a member of a consumer group that fills inboxes."""

import asyncio
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any, cast

import faust
from aiokafka import TopicPartition
from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import IllegalStateError, KafkaError, NoOffsetForPartitionError, OffsetOutOfRangeError
from faust.app import BootStrategy
from faust.auth import OAuthCredentials
from faust.transport.drivers import aiokafka as stock
from faust.types import TP, Message, StreamT
from faust.types.auth import CredentialsT
from mode import CrashingSupervisor, ServiceT
from mode.threads import WorkerThread

from ..log import LogError
from .connection import Connection
from .forwarding import to_record
from .inbox import Inbox, LogEnd
from .restore import lost_input
from .tokens import Tokens

_NOWHERE = TP("", 0)
_PAUSE_SECONDS = 0.05
_MEASURE_SECONDS = 1.0
_FETCH_WAIT_MS = 250
_RECORDS_PER_YIELD = 500
_CONSUMER_FIELDS = {"client_rack", "fetch_max_bytes", "max_partition_fetch_bytes", "retry_backoff_ms"}


class OffsetGoneError(LogError):
    """A partition no longer has the offset that was to be fetched next."""


class _DaemonThread(WorkerThread):
    """A consumer that cannot reach the broker to leave the group must not keep the process alive."""

    def start(self) -> None:
        self.daemon = True
        super().start()


class _FetcherThread(stock.AIOKafkaConsumerThread):
    """Fetches only for inboxes with room. Faust's own pausing drops records that are already on their way."""

    Worker = _DaemonThread
    _measuring: asyncio.Task[None] | None = None

    def _create_consumer(self, loop: asyncio.AbstractEventLoop) -> Any:
        consumer = super()._create_consumer(loop)
        # A partition that is resumed has to wait for the fetch in flight.
        consumer._fetch_max_wait_ms = _FETCH_WAIT_MS
        stated = cast(Member, self.app).client_settings
        for name, value in stated.model_dump(include=_CONSUMER_FIELDS, exclude_none=True).items():
            setattr(consumer, f"_{name}", value)
        return consumer

    async def _fetch_records(
        self,
        consumer: Any,
        active_partitions: set[TP],
        timeout: float | None = None,
        max_records: int | None = None,
    ) -> Any:
        member = cast(Member, self.app)
        inboxes = {place: inbox for place, inbox in member.inboxes().items() if _seek(consumer, place, inbox)}
        wanted = {place for place, inbox in inboxes.items() if place in active_partitions and not inbox.full}
        if len(wanted) < len(active_partitions):
            timeout = _PAUSE_SECONDS
        if len(wanted) < len(inboxes) and (self._measuring is None or self._measuring.done()):
            self._measuring = asyncio.create_task(_measure(consumer, inboxes))
        try:
            # An empty set would ask for every partition.
            fetched = await super()._fetch_records(consumer, wanted or {_NOWHERE}, timeout, max_records)
        except NoOffsetForPartitionError:
            return {}  # The seek that follows a restore is still to come.
        except OffsetOutOfRangeError as error:
            [(place, offset)] = error.args[0].items()
            if self.consumer.flow_active and place in member.inboxes():
                loss = lost_input(place.topic, place.partition, f"offset {offset} is gone")
                raise OffsetGoneError(*loss.args) from None
            return {}
        for place, inbox in inboxes.items():
            self._note_log_end(consumer, place, inbox, fetched.get(place))
        return fetched

    def _note_log_end(self, consumer: Any, place: TP, inbox: Inbox, records: list[Any] | None) -> None:
        fetched, position, end = inbox.log_end
        if records:
            fetched = max(fetched, records[-1].offset + 1)
        # While the flow is stopped, the consumer may still stand where the group's offset put it.
        if self.consumer.flow_active and place in consumer.assignment():
            progress = consumer._subscription.subscription.assignment.state_value(place)
            if progress.has_valid_position:
                position, end = progress.position, max(progress.highwater or 0, end)
        inbox.log_end = LogEnd(fetched, position, end)

    async def on_thread_stop(self) -> None:
        try:
            await super().on_thread_stop()
        except asyncio.CancelledError:
            # While the broker is away, aiokafka lets the cancellation of its own fetch escape from here.
            await self._ensure_consumer()._client.close()


def _seek(consumer: Any, place: TP, inbox: Inbox) -> bool:
    """Take up a partition where its restore says, once. Return whether that has been done."""
    if not inbox.sought:
        with suppress(IllegalStateError):  # A rebalance has begun, and will drop the inbox.
            consumer.seek(TopicPartition(*place), inbox.expected)
            inbox.sought = True
    return inbox.sought


async def _measure(consumer: Any, inboxes: Mapping[TP, Inbox]) -> None:
    """Keep the lag current for partitions that are not being fetched, where it matters most."""
    with suppress(KafkaError, TimeoutError):
        for place, end in (await consumer.end_offsets(list(inboxes))).items():
            log_end = inboxes[place].log_end
            inboxes[place].log_end = log_end._replace(end=max(end, log_end.end))
    await asyncio.sleep(_MEASURE_SECONDS)


class _Consumer(stock.Consumer):
    def _new_consumer_thread(self) -> _FetcherThread:
        return _FetcherThread(self, loop=self.loop, beacon=self.beacon)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        """Faust calls this whenever it may have dropped records. The inboxes know what comes next."""
        offsets = {place: inbox.expected for place, inbox in cast(Member, self.app).inboxes().items()}
        with suppress(IllegalStateError):  # Another rebalance has begun, and will seek again.
            await self.seek_wait(offsets)
        return offsets

    async def _drain_messages(self, fetcher: ServiceT) -> None:
        """Straight into the inboxes: Faust's tasks, channels and streams cost more than all the rest."""
        member = cast(Member, self.app)
        with suppress(*self.consumer_stopped_errors):
            while not (self.should_stop or fetcher.should_stop):
                await asyncio.sleep(0)
                count = 0
                async for _, message in self.getmany(timeout=1.0):
                    member.deliver(message)
                    if (count := count + 1) % _RECORDS_PER_YIELD == 0:
                        await asyncio.sleep(0)

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's watchdog follows acknowledgements, and there are none."""


class _WithoutProducer(BootStrategy):
    enable_kafka_producer = False


class _AsyncTokens(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    async def token(self) -> str:
        return await asyncio.to_thread(self._tokens.token)

    def extensions(self) -> dict[str, str]:
        return self._tokens.extensions()


def _credentials(connection: Connection) -> CredentialsT | None:
    security = connection.security
    if connection.tokens:
        return OAuthCredentials(oauth_cb=_AsyncTokens(connection.tokens), ssl_context=connection.tls)
    if security.uses_sasl:
        return faust.SASLCredentials(
            username=security.username,
            password=connection.password,
            mechanism=security.mechanism,
            ssl_context=connection.tls,
        )
    return faust.SSLCredentials(connection.tls) if connection.tls else None


class Member(faust.App):
    """Good for one start. `inboxes` gives those of the restored partitions; two threads call it."""

    BootStrategy = _WithoutProducer

    def __init__(
        self,
        connection: Connection,
        group: str,
        topics: Collection[str],
        client: str,
        session_timeout: float,
        inboxes: Callable[[], Mapping[TP, Inbox]],
    ) -> None:
        stated = self.client_settings = connection.security.client
        super().__init__(
            group,
            loop=asyncio.get_running_loop(),
            env={},
            agent_supervisor=CrashingSupervisor,
            broker=f"kafka://{connection.likeliest_address()}",
            broker_client_id=client,
            broker_credentials=_credentials(connection),
            broker_heartbeat_interval=min(1.0, session_timeout / 3),
            broker_max_poll_records=1000,
            broker_rebalance_timeout=session_timeout * 2,
            broker_request_timeout=max(session_timeout * 2 + 5, (stated.request_timeout_ms or 0) / 1000),
            broker_session_timeout=session_timeout,
            consumer_auto_offset_reset="none",
            consumer_connections_max_idle_ms=stated.connections_max_idle_ms,
            consumer_metadata_max_age_ms=stated.metadata_max_age_ms,
            stream_recovery_delay=0,
            stream_wait_empty=False,
            table_standby_replicas=0,  # Selects the round-robin assignor, which spreads partitions evenly.
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
        )
        self.inboxes = inboxes
        cast(Any, self.transport).Consumer = _Consumer
        self.consumer.in_transaction = True  # Selects read_committed.
        read = self.topic(*topics, key_serializer="raw", value_serializer="raw", acks=False, allow_empty=True)
        self.agent(read, name="subscribe")(self._subscribe)

    async def _subscribe(self, stream: StreamT[bytes]) -> None:
        """Faust joins the group for the topics of its agents. No record comes this way."""
        async for _ in stream:
            pass

    def deliver(self, message: Message) -> None:
        """Put a fetched record in its inbox, unless it is from before the last rebalance."""
        inbox = self.inboxes().get(message.tp)
        if inbox and message.generation_id == self.consumer_generation_id:
            stamp, headers = round((message.timestamp or 0) * 1000), cast(Any, message.headers or ())
            inbox.put(
                to_record(message.key, message.value, stamp, message.partition, message.offset, headers)
            )

    def halt_flow(self) -> None:
        """Deliver nothing more until Faust has completed a rebalance and sought."""
        self.consumer.stop_flow()
        self.flow_control.suspend()
        self.flow_control.clear()

    def _create_directories(self) -> None:
        """There are no tables to keep on disk."""
