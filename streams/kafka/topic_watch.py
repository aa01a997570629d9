"""Checking the topics again and again while the daemon runs."""

from contextlib import suppress

import structlog
from kafka import KafkaAdminClient, errors

from .connection import Connection
from .errors import UnavailableError, attempt
from .forecast_topic import find_forecast_topic
from .topic_checks import checked, survey
from .topics import Topics

logger = structlog.get_logger()

WATCH_SECONDS = 2.0


class TopicWatch:
    """Blocks; use it from one thread."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._admin: KafkaAdminClient = None
        self._told: set[str] = set()

    def tell(self, topics: Topics) -> None:
        """Log each doubt once."""
        for doubt in filter(None, (*topics.doubts, topics.forecasts.doubt)):
            if doubt not in self._told:
                self._told.add(doubt)
                logger.warning(doubt)

    def has_changed(self, topics: Topics) -> bool:
        """Whether the topics are no longer those. Raises `LogError` where they have become unfit."""
        try:
            with attempt(f"describe the topics {topics.app}.*"):
                self._admin = self._admin or self._connection.admin()
                seen = survey(self._admin, topics.names, topics.names)
                forecasts = find_forecast_topic(self._admin, topics.app) if topics.forecasts.name else None
            self._require_group(topics.app)
        except UnavailableError:
            self.close()
            return False
        if {name: (topic.id, topic.partitions) for name, topic in seen.found.items()} != {
            name: (identity, topics.partitions) for name, identity in topics.ids.items()
        }:
            return True
        if forecasts is not None and forecasts[:3] != topics.forecasts[:3]:
            return True
        present = checked(topics.app, seen, self._connection.record_bytes)
        self.tell(present)
        return present.capacity != topics.capacity and all(topic.settings for topic in seen.found.values())

    def _require_group(self, group: str) -> None:
        """Faust would try for ever to join a group that it may not, and say nothing."""
        with attempt(f"read as a member of the group {group}"):
            found = self._admin.describe_groups([group])[group]
            allowed = found.get("authorized_operations")
            if "AuthorizationFailed" in str(found.get("error")) or (allowed and "READ" not in allowed):
                raise errors.GroupAuthorizationFailedError(group)

    def close(self) -> None:
        admin, self._admin = self._admin, None
        if admin is not None:
            with suppress(Exception):
                admin.close()
