"""Alerts: their life cycle, and those about the monitor's own input."""
