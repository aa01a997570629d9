"""The topic of forecasts, which a daemon can do without."""

from kafka import KafkaAdminClient
from pydantic_core import to_json

from .topic_checks import survey
from .topics import ForecastTopic

_SMALLEST_RECORD = 2**14


def forecast_key(shop: str, job: str) -> bytes:
    return to_json([shop, job])


def find_forecast_topic(admin: KafkaAdminClient, app: str) -> ForecastTopic:
    """The topic as the brokers tell of it. It has no partitions where it cannot be written."""
    name = f"{app}.forecasts"
    seen = survey(admin, [name], ())
    topic, remedy = seen.found.get(name), None
    if name in seen.hidden or (topic is not None and not topic.is_writable):
        remedy = f"grant this Kafka user Write on {name}"
    elif topic is None:
        remedy = f"create {name} with cleanup.policy=compact, or grant this Kafka user Create on it"
    elif int(topic.settings.get("max.message.bytes", _SMALLEST_RECORD)) < _SMALLEST_RECORD:
        remedy = f"raise max.message.bytes of {name} to {_SMALLEST_RECORD:,}"
    if remedy or topic is None:
        return ForecastTopic(
            name, doubt=f"forecasts are not published: {remedy}, or set kafka.forecasts=false"
        )
    doubt = f"Kafka deletes forecasts that have not moved for long: set cleanup.policy=compact on {name}"
    is_compacted = topic.settings.get("cleanup.policy", "compact") == "compact"
    return ForecastTopic(name, topic.id, topic.partitions, None if is_compacted else doubt)
