"""Real `taktd run` processes on loopback, for tests and benchmarks."""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException, HTTPMessage
from pathlib import Path
from signal import SIGKILL, SIGTERM
from typing import Any, NamedTuple, Self, TypeVar

from prometheus_client.parser import text_string_to_metric_families

T = TypeVar("T")

TAKTD = (sys.executable, "-P", "-c", "from taktd.daemon.cli import main; main()")
PATIENCE = 120.0
_COMPILE_PATIENCE = 600.0


def until(condition: Callable[[], T | None], seconds: float = PATIENCE, pause: float = 0.05) -> T:
    """Wait for a true value, and return it."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"{condition} did not come true within {seconds:g} s")
        time.sleep(pause)
    return value


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def environment(variables: Mapping[str, str] = {}) -> dict[str, str]:
    """This process's variables without its own taktd settings, and then `variables`."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("TAKTD_")}
    return inherited | dict(variables)


def warm_kernels() -> None:
    """Compile the kernels into their cache, in two halves side by side, so that no later start has to."""

    def warm(half: str) -> None:
        code = f"from taktd.policies import warmup; warmup.{half}()"
        subprocess.run([sys.executable, "-P", "-c", code], check=True, timeout=_COMPILE_PATIENCE)

    with ThreadPoolExecutor() as pool:
        list(pool.map(warm, ("warm_plain", "warm_side")))


class Answer(NamedTuple):
    status: int
    headers: HTTPMessage
    body: bytes

    def json(self) -> Any:
        return json.loads(self.body)


class Samples(list[Any]):
    """One scrape."""

    def total(self, name: str, **labels: str) -> float:
        """The sum over the series of that name which have these labels."""
        return float(sum(s.value for s in self if s.name == name and labels.items() <= s.labels.items()))


class Daemon:
    """A daemon that keeps its port, its `folder` and its output over restarts.

    As a context it is started and ready, and killed at the end. `variables` are such as `TAKTD_TOKEN`.
    """

    def __init__(self, folder: Path, *flags: str, variables: Mapping[str, str] = {}) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.flags, self.variables = folder, list(flags), dict(variables)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.process: subprocess.Popen[bytes]

    def start(self, program: Sequence[str] = TAKTD) -> Self:
        """Return at once."""
        command = [*program, "run", "--listen", f"127.0.0.1:{self.port}", *self.flags]
        with (self.folder / "output.log").open("ab") as output:
            self.process = subprocess.Popen(
                command, cwd=self.folder, env=environment(self.variables), stdout=output, stderr=output
            )
        return self

    def is_running(self) -> bool:
        return self.process.poll() is None

    def is_ready(self) -> bool:
        assert self.is_running(), f"the daemon ended with {self.process.returncode}:\n{self.output()[-3000:]}"
        with suppress(OSError, HTTPException):
            return self.request("GET", "/readyz").status == 200
        return False

    def wait_ready(self) -> Self:
        until(self.is_ready, _COMPILE_PATIENCE)
        return self

    def output(self) -> str:
        """All that it has logged."""
        return (self.folder / "output.log").read_text()

    def connect(self) -> HTTPConnection:
        return HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)

    def request(self, method: str, path: str, body: Any = None, headers: Mapping[str, str] = {}) -> Answer:
        """A body that is not bytes goes as JSON. Redirects are not followed."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        with closing(self.connect()) as connection:
            connection.request(method, path, data, dict(headers))
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read())

    def get(self, path: str) -> Any:
        """The JSON of a route that must answer 200."""
        answer = self.request("GET", path)
        assert answer.status == 200, answer
        return answer.json()

    def post(self, events: Iterable[Any]) -> None:
        """Log events, each a dictionary, bytes or a model. They must be accepted."""
        answer = self.request("POST", "/events", b"\n".join(map(encoded, events)))
        assert answer.status == 202, answer

    def post_and_wait(self, events: Iterable[Any]) -> Any:
        """What became of the events."""
        answer = self.request("POST", "/events?wait=true", b"\n".join(map(encoded, events)))
        assert answer.status == 200, answer
        return answer.json()

    def segments(self, shop: str, after: int = 0) -> list[Any]:
        found: list[Any] = []
        while page := self.get(f"/shops/{shop}/segments?after={found[-1]['seq'] if found else after}"):
            found += page
        return found

    def scrape(self) -> Samples:
        families = text_string_to_metric_families(self.request("GET", "/metrics").body.decode())
        return Samples(sample for family in families for sample in family.samples)

    def workers(self) -> list[int]:
        """The process ids of its children."""
        listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True).stdout
        pairs = (map(int, line.split()) for line in listing.splitlines())
        return [child for child, parent in pairs if parent == self.process.pid]

    def signal(self, number: int) -> None:
        self.process.send_signal(number)

    def stop(self, number: int = SIGTERM) -> int:
        """End it, and return its exit status."""
        self.signal(number)
        return self.process.wait(PATIENCE)

    def kill(self) -> None:
        if hasattr(self, "process"):
            self.stop(SIGKILL)

    def __enter__(self) -> Self:
        try:
            return self.start().wait_ready()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_: object) -> None:
        self.kill()


def encoded(event: Any) -> bytes:
    """An event as a producer sends it."""
    if isinstance(event, dict):
        return json.dumps(event).encode()
    return event if isinstance(event, bytes) else bytes(event.encode())
