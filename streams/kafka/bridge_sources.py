"""The foreign topics that a bridge reads, as the brokers describe them."""

from collections.abc import Collection

from kafka import errors

from ..conversion import Source
from .connection import Connection
from .errors import UnavailableError, attempt
from .topic_watch import TopicWatch


class SourceWatch(TopicWatch):
    """Blocks; use it from one thread."""

    def __init__(self, connection: Connection, names: Collection[str]) -> None:
        super().__init__(connection)
        self._names = sorted(names)

    def describe(self, group: str | None = None) -> set[Source]:
        """The partitions of the topics that exist. This user must be allowed to join any `group`."""
        try:
            with attempt(f"read {', '.join(self._names)}"):
                self._admin = self._admin or self._connection.admin()
                topics = self._admin.describe_topics(self._names)
                for topic in topics:
                    error = errors.for_code(topic["error_code"])
                    if error not in (errors.NoError, errors.UnknownTopicOrPartitionError):
                        raise error(topic["name"])
            if group is not None:
                self._require_group(group)
        except UnavailableError:
            self.close()
            raise
        return {
            Source(topic["name"], at, str(topic["topic_id"]) if topic.get("topic_id") else None)
            for topic in topics
            for at in range(len(topic["partitions"]))
        }
