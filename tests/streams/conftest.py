"""A stand-in for the daemon, which hands its leases to the test."""

import asyncio
import functools
import inspect
from contextlib import asynccontextmanager, closing

import pytest
from kafka import KafkaAdminClient, KafkaProducer

from taktd.streams.kafka.log import KafkaLog
from taktd.streams.kafka.settings import KafkaOptions

PATIENCE = 120


@pytest.fixture
def kafka_log(broker, app):
    """Makes logs on the same topics. They have one partition unless the test asks for more."""

    def make(address=None, advertise=None, **options):
        options = KafkaOptions(**{"partitions": 1, **options})
        return KafkaLog(address or broker.address, app, options, advertise=advertise)

    return make


@pytest.fixture
def admin(broker):
    with closing(KafkaAdminClient(bootstrap_servers=broker.address)) as client:
        yield client


@pytest.fixture
def producer(broker):
    with closing(KafkaProducer(bootstrap_servers=broker.address)) as client:
        yield client


class Serving:
    """A log being served. Each holder waits, until the test has it `fail`."""

    def __init__(self, log):
        self.log = log
        self.leases = {}
        self._failing = set()
        self._endings = {}
        self.task = asyncio.create_task(log.serve(self._hold))

    async def _hold(self, lease):
        self.leases[lease.partition] = lease
        self._endings[lease] = asyncio.get_running_loop().create_future()
        try:
            await self._endings[lease]
        finally:
            del self.leases[lease.partition]
            self._failing.discard(lease)

    def fail(self, lease, error):
        self._failing.add(lease)
        self._endings[lease].set_exception(error)

    async def until(self, condition):
        """Wait for a true value and return it. Raises what `serve` raises."""
        while not (value := await result if inspect.isawaitable(result := condition()) else result):
            if self.task.done():
                self.task.result()
            await asyncio.sleep(0.02)
        return value

    async def lease(self, partition=0):
        await self.until(lambda: self.log.ready() and partition in self.leases and not self._failing)
        return self.leases[partition]

    async def read(self, lease, count):
        records = []
        while len(records) < count:
            reading = asyncio.create_task(lease.read(count - len(records)))
            await asyncio.wait([reading, self.task], return_when=asyncio.FIRST_COMPLETED)
            if self.task.done():
                reading.cancel()
                self.task.result()
            records += reading.result()
        return records


@pytest.fixture
def serving():
    @asynccontextmanager
    async def serve(log):
        served = Serving(log)
        try:
            yield served
        finally:
            served.task.cancel()
            await asyncio.gather(served.task, return_exceptions=True)
            await log.close()

    return serve


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call(pyfuncitem):
    """Run each `async def` test of this folder in an event loop of its own."""
    test = pyfuncitem.obj
    if inspect.iscoroutinefunction(test):
        pyfuncitem.obj = functools.wraps(test)(
            lambda **fixtures: asyncio.run(asyncio.wait_for(test(**fixtures), PATIENCE))
        )
    try:
        return (yield)
    finally:
        pyfuncitem.obj = test
