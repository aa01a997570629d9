"""What the daemon's benchmarks run on."""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from support.broker import LocalBroker
from support.daemons import Daemon, until, warm_kernels


@contextmanager
def scratch() -> Iterator[Path]:
    """A folder for the run, once the kernels are compiled."""
    warm_kernels()
    with tempfile.TemporaryDirectory(prefix="taktd-benchmark-") as folder:
        yield Path(folder)


@contextmanager
def kafka(folder: Path) -> Iterator[tuple[str, str]]:
    """The address of the broker that TAKTD_TEST_BROKER names, else of a new one; and an unused app name."""
    app = f"test-{uuid.uuid4().hex[:12]}"
    if address := os.environ.get("TAKTD_TEST_BROKER"):
        yield address, app
    else:
        with LocalBroker(folder / "kafka") as broker:
            yield broker.address, app


def wait_applied(daemon: Daemon, count: int, pause: float = 0.2) -> None:
    """Wait until the daemon has read that many events since its start. It must have rejected none."""
    until(lambda: daemon.scrape().total("taktd_events_total") >= count, pause=pause)
    assert not daemon.scrape().total("taktd_rejections_total"), daemon.output()[-2000:]


def megabytes(pid: int, field: str = "VmRSS") -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split(f"{field}:")[1].split()[0]) * 1024 / 1e6


def cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
