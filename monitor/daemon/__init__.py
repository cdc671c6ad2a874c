"""The engine as a service: reading the log, committing to it, and taking turns with others."""
