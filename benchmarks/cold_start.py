"""From an empty cache of kernels, how long `taktd demo` takes to show a moving schedule, beside a release."""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

from benchmarks.revisions import package_of
from benchmarks.targets import Figure, report
from support.daemons import TAKTD, free_port, until

_PATIENCE = 900


@contextmanager
def _demo(package: Path, port: int) -> Iterator[subprocess.Popen[bytes]]:
    variables = os.environ | {"PYTHONPATH": str(package), "NUMBA_CACHE_DIR": str(package / "kernels")}
    command = [*TAKTD, "demo", "--listen", f"127.0.0.1:{port}"]
    with subprocess.Popen(command, env=variables, stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGTERM)


def _get(port: int, route: str) -> bytes | None:
    try:
        with closing(HTTPConnection("127.0.0.1", port, timeout=_PATIENCE)) as connection:
            connection.request("GET", route)
            answer = connection.getresponse()
            return answer.read() if answer.status == 200 else None
    except OSError:
        return None


def start(package: Path) -> tuple[float, float]:
    """The seconds until two schedules with committed work have differing times, and until it is ready."""
    port, times, began = free_port(), set(), time.monotonic()

    def has_moved() -> bool:
        assert process.poll() is None, "the demo has ended"
        if (body := _get(port, "/shops/plant/schedule")) and (schedule := json.loads(body))["committed"]:
            times.add(schedule["time"])
        return len(times) > 1

    with _demo(package, port) as process:
        until(has_moved, _PATIENCE, pause=0.2)
        moving = time.monotonic() - began
        until(lambda: _get(port, "/readyz"), _PATIENCE, pause=0.2)
        return moving, time.monotonic() - began


def measure(release: str, folder: Path) -> Iterator[Figure]:
    theirs, _ = start(package_of(folder / "release", release))
    yield Figure(f"A moving schedule from release {release}", theirs, "s")
    moving, ready = start(package_of(folder / "tree", None))
    yield Figure("From this tree", moving, "s")
    yield Figure("That over the release's", moving / theirs, at_most=1 / 3)
    yield Figure("Until this tree has compiled the search too", ready, "s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="f24506f")
    with tempfile.TemporaryDirectory() as folder:
        return report(measure(parser.parse_args().release, Path(folder)))


if __name__ == "__main__":
    sys.exit(main())
