"""`taktd` with a fault built in: `python sabotage.py FAULT ARGUMENT run ...`."""

import asyncio
import os
import signal
import sys

from taktd.daemon.cli import main
from taktd.daemon.planning.planner import Planner
from taktd.daemon.service.workers import Workers
from taktd.streams.embedded import EmbeddedLog


def _die():
    os.kill(os.getpid(), signal.SIGKILL)


def _without_workers():
    """A daemon that is about to die need not spend seconds on loading a solver."""
    Workers.run = lambda _: asyncio.Event().wait()
    sys.argv += ["--set", "solve.budget=0"]


def kafka(step):
    """Die once the broker has all of a transaction with segments up to that step of its commit."""
    from taktd.streams.kafka.transactions import Transactions

    commit, original = Transactions.commit, getattr(Transactions, step)

    def fatal_commit(transactions, batch):
        def fatal_step(*arguments):
            original(transactions, *arguments)
            transactions._producer.confirm()
            _die()

        if batch.segments:
            setattr(transactions, step, fatal_step)
        commit(transactions, batch)

    Transactions.commit = fatal_commit
    _without_workers()


def embedded(statement):
    """Die as a transaction with segments reaches that statement, or else right after it."""
    commit = EmbeddedLog.commit

    async def fatal_commit(log, batch):
        if not batch.segments:
            return await commit(log, batch)
        trace = log._database.set_trace_callback
        await log._transact(lambda _: trace(lambda text: text.startswith(statement) and _die()))
        await commit(log, batch)
        return _die()

    EmbeddedLog.commit = fatal_commit
    _without_workers()


def planner(job):
    """Fail to plan any shop that has that job."""
    decide = Planner.decide

    def faulty_decide(self, **options):
        if job in self.shop.jobs:
            raise ZeroDivisionError
        decide(self, **options)

    Planner.decide = faulty_decide


if __name__ == "__main__":
    {"kafka": kafka, "embedded": embedded, "planner": planner}[sys.argv.pop(1)](sys.argv.pop(1))
    main()
