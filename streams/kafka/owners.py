"""Which replica holds a partition. Each member of the group carries its URL in its client id."""

import math
import time
from typing import Any

from kafka import KafkaAdminClient

from .connection import Connection
from .errors import UnavailableError, attempt

_PREFIX = "taktd@"
_FRESH_SECONDS = 1.0


def client_id(advertise: str | None) -> str:
    return _PREFIX + advertise if advertise else "taktd"


class Owners:
    """The group coordinator's answer, kept for a moment. Blocks; use it from one thread."""

    def __init__(self, connection: Connection, group: str) -> None:
        self._connection = connection
        self._group = group
        self._admin: KafkaAdminClient = None
        self._urls: dict[int, str] = {}
        self._asked = -math.inf

    def url(self, partition: int) -> str | None:
        if time.monotonic() - self._asked > _FRESH_SECONDS:
            try:
                self._urls = self._ask()
            except UnavailableError:
                self._urls = {}
            self._asked = time.monotonic()
        return self._urls.get(partition)

    def members(self) -> list[dict[str, Any]]:
        """The group's members at this moment."""
        with attempt(f"describe the group {self._group}"):
            self._admin = self._admin or self._connection.admin()
            return list(self._admin.describe_groups([self._group])[self._group]["members"])

    def _ask(self) -> dict[int, str]:
        return {
            partition: member["client_id"].removeprefix(_PREFIX)
            for member in self.members()
            if member["client_id"].startswith(_PREFIX) and member["member_assignment"]
            for topic in member["member_assignment"]["assigned_partitions"]
            for partition in topic["partitions"]
        }

    def close(self) -> None:
        if self._admin is not None:
            self._admin.close()
