"""The log on Apache Kafka. Only `settings` is cheap to import; the other modules load the clients."""
