"""Several daemons on the same topics."""

from collections.abc import Mapping
from pathlib import Path
from typing import Self

from support.daemons import Daemon, until
from support.outlets import KafkaOutlet
from taktd.streams.kafka.clients import send
from taktd.streams.kafka.settings import KafkaOptions


class Fleet:
    """Creates the topics. As a context, it kills its daemons at the end."""

    def __init__(
        self, folder: Path, address: str, app: str, *flags: str, partitions: int = 2, session: float = 3
    ) -> None:
        send(address, app, KafkaOptions(partitions=partitions), [])
        self.app, self.outlet = app, KafkaOutlet(address, app)
        self.daemons: list[Daemon] = []
        self._folder, self._partitions, self._session = folder, partitions, session
        self._flags = ("--broker", address, "--app", app, *flags)

    def add(self, *flags: str, variables: Mapping[str, str] = {}) -> Daemon:
        """One more daemon, not yet started."""
        variables = {"TAKTD_KAFKA__SESSION_TIMEOUT": str(self._session), **variables}
        folder = self._folder / f"daemon-{len(self.daemons)}"
        self.daemons.append(Daemon(folder, *self._flags, *flags, variables=variables))
        return self.daemons[-1]

    def wait_shared(self, *daemons: Daemon) -> None:
        """Wait until these are ready, and hold all partitions evenly between them."""

        def is_shared() -> bool:
            if not all(daemon.is_ready() for daemon in daemons):
                return False
            held = [partitions_of(daemon) for daemon in daemons]
            each_once = sorted(one for own in held for one in own) == list(range(self._partitions))
            return each_once and max(map(len, held)) - min(map(len, held)) <= 1

        until(is_shared, pause=0.2)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for daemon in self.daemons:
            daemon.kill()
        self.outlet.close()


def partitions_of(daemon: Daemon) -> list[int]:
    return [int(one.labels["partition"]) for one in daemon.scrape() if one.name == "taktd_lag_events"]
