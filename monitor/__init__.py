"""haltmon."""
