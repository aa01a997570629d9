"""The durable log: one interface, with a Kafka and an embedded implementation."""
