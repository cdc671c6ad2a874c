"""Checks on orders, trades and positions. They raise alerts and never halt."""
