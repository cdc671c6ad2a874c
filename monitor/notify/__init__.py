"""Delivery from the log to MQTT and webhooks."""

from monitor.daemon.instance import Instance


async def deliver(instance: Instance) -> None:
    pass
