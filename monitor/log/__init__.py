"""The log: Kafka, or an embedded SQLite file."""
