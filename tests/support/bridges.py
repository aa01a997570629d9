"""Real `taktd bridge` processes, and the example that they run, for tests and benchmarks."""

import json
import subprocess
from collections.abc import Callable, Mapping
from pathlib import Path
from signal import SIGKILL
from typing import Any, Self, TypeVar

from support.daemons import PATIENCE, TAKTD, environment, until

T = TypeVar("T")

EXAMPLES = Path(__file__).parents[2] / "docs/examples"
DEBEZIUM_MAPPING, DEBEZIUM_RECORDS = EXAMPLES / "debezium.jq", EXAMPLES / "debezium.jsonl"


def recorded() -> list[dict[str, Any]]:
    """Debezium's records, as kcat printed them."""
    return [json.loads(line) for line in DEBEZIUM_RECORDS.read_text().splitlines()]


class Bridge:
    """A bridge that keeps its output over restarts. As a context it is started, and killed at the end."""

    def __init__(self, folder: Path, *flags: str, variables: Mapping[str, str] = {}) -> None:
        self._log, self._command = folder / "bridge.log", [*TAKTD, "bridge", *flags]
        self._variables = environment(variables)
        self.process: subprocess.Popen[bytes]

    def start(self) -> Self:
        """Return at once."""
        with self._log.open("ab") as output:
            self.process = subprocess.Popen(self._command, env=self._variables, stdout=output, stderr=output)
        return self

    def output(self) -> str:
        return self._log.read_text()

    def until(self, condition: Callable[[], T | None], pause: float = 0.05) -> T:
        """Wait for a true value. The bridge must run meanwhile."""

        def check() -> T | None:
            assert self.process.poll() is None, f"the bridge has ended:\n{self.output()[-3000:]}"
            return condition()

        return until(check, pause=pause)

    def stop(self, number: int) -> int:
        """End it by a signal, and return its exit status."""
        self.process.send_signal(number)
        return self.process.wait(PATIENCE)

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop(SIGKILL)


def example_bridge(folder: Path, address: str, app: str, topic: str) -> Bridge:
    return Bridge(folder, "--broker", address, "--app", app, "--from", topic, "--map", str(DEBEZIUM_MAPPING))
