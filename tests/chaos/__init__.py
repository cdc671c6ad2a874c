"""Seeded runs of two daemons under faults, compared with a daemon that was left in peace."""
