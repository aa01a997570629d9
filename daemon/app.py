"""From settings to a running daemon, and its orderly end."""

import asyncio
import logging
import signal
import sys
from collections.abc import Awaitable, Callable

import structlog

from ..schemas.errors import InputError
from ..streams.embedded import EmbeddedLog
from ..streams.log import Log
from .service import memory
from .service.daemon import Daemon
from .settings import Settings
from .shop.shop import Defaults
from .web.access import Access, is_loopback
from .web.routes import serving

logger = structlog.get_logger()

Companion = Callable[[Daemon, str], Awaitable[None]]
"""Runs beside a daemon, given its URL; when it returns, the daemon stops."""


def configure_logging(form: str, level: int = logging.INFO) -> None:
    """Send ours and the libraries' logs to standard error: text on a terminal, else a JSON object a line."""
    as_text = form == "text" or (form == "auto" and sys.stderr.isatty())
    shared: list[structlog.typing.Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper("iso"),
    ]
    rendering: list[structlog.typing.Processor] = [
        structlog.stdlib.ProcessorFormatter.remove_processors_meta,
        structlog.processors.format_exc_info,
        structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty())
        if as_text
        else structlog.processors.JSONRenderer(),
    ]
    handler = logging.StreamHandler()
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(processors=rendering, foreign_pre_chain=shared))
    logging.basicConfig(handlers=[handler], level=logging.ERROR, force=True)
    # The Kafka clients repeat every failed attempt; the log says once a try why it waits.
    for client in ("aiokafka", "faust", "kafka"):
        logging.getLogger(client).setLevel(logging.CRITICAL)
    ours = logging.getLogger("taktd.daemon")
    ours.setLevel(level)
    structlog.configure(
        [*shared, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=lambda *_: ours,
    )


def _open_log(settings: Settings) -> Log:
    if settings.broker is None:
        return EmbeddedLog(settings.data, settings.retention)
    from ..streams.kafka.log import KafkaLog

    return KafkaLog(settings.broker, settings.app, settings.kafka, advertise=settings.advertised())


def _tune_interpreter() -> None:
    memory.tune()
    sys.setswitchinterval(0.001)  # A commit's threads wait this long for the interpreter while planning runs.


async def _until_signalled() -> None:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    await stop.wait()
    logger.info("stopping")


async def serve_until_stopped(
    settings: Settings, defaults: Defaults, companion: Companion | None = None, *, side_first: bool = False
) -> None:
    """Serve until SIGTERM or SIGINT, then finish the commit under way."""
    (host, port), token = settings.address(), settings.bearer_token()
    if settings.protect_reads and token is None:
        raise InputError("protect_reads needs a token: set TAKTD_TOKEN or TAKTD_TOKEN_FILE")
    log = _open_log(settings)
    daemon = Daemon(
        log, defaults, settings.clock, settings.workers, side_first=side_first, eager=settings.broker is None
    )
    _tune_interpreter()
    try:
        async with serving(
            daemon, Access(is_loopback(host), token, settings.protect_reads), host, port
        ) as port:
            url = f"http://{f'[{host}]' if ':' in host else host}:{port}"
            logger.info("listening", url=url, log=settings.broker or str(settings.data), clock=settings.clock)
            work = [daemon.run(), _until_signalled(), *([companion(daemon, url)] if companion else [])]
            tasks = [asyncio.ensure_future(one) for one in work]
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            done.pop().result()
    finally:
        await log.close()
