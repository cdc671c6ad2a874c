"""Delivery from the log to MQTT and webhooks."""

import asyncio
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager

from monitor.config.delivery import MQTT, WebhookSettings
from monitor.config.settings import Settings
from monitor.daemon.instance import Instance
from monitor.notify.alertmanager import Alertmanager
from monitor.notify.destination import DeliveryMetrics, Destination, Meter, Undelivered
from monitor.notify.mqtt import Broker, check_broker
from monitor.notify.pagerduty import PagerDuty
from monitor.notify.sender import Sender
from monitor.notify.slack import Slack
from monitor.notify.tasks import Job, race
from monitor.notify.webhook import Webhook


async def deliver(instance: Instance) -> None:
    """Runs until cancelled, through any outage. With no destination it returns at once."""
    metrics = DeliveryMetrics(instance.registry)
    async with _webhooks(instance.settings, instance) as webhooks:
        destinations: list[Destination] = [*webhooks]
        if instance.settings.mqtt.address:
            destinations.append(Broker(instance))
        jobs: list[Job] = []
        for destination in destinations:
            meter = Meter(metrics, destination.name)
            jobs += [Sender(instance, destination, meter).run(), *destination.jobs(meter)]
        if jobs:
            await race(*jobs)


async def check_destinations(settings: Settings) -> list[tuple[str, str | None]]:
    """Each destination's name and its problem, if it has one. No alert is sent."""
    async with _webhooks(settings, None) as webhooks:
        checks = {MQTT: check_broker(settings.mqtt)} if settings.mqtt.address else {}
        checks |= {webhook.name: webhook.check() for webhook in webhooks}
        problems = await asyncio.gather(*map(_problem, checks.values()))
    return list(zip(checks, problems, strict=True))


async def _problem(check: Awaitable[None]) -> str | None:
    try:
        await check
    except Undelivered as error:
        return str(error)
    return None


def _webhook(hook: WebhookSettings, settings: Settings, instance: Instance | None) -> Webhook:
    match hook.format:
        case "alertmanager":
            return Alertmanager(hook, settings, instance)
        case "pagerduty":
            return PagerDuty(hook, settings, instance)
        case "slack":
            return Slack(hook, settings)
    return Webhook(hook, settings)


@asynccontextmanager
async def _webhooks(settings: Settings, instance: Instance | None) -> AsyncIterator[list[Webhook]]:
    webhooks = [_webhook(each, settings, instance) for each in settings.webhooks]
    try:
        yield webhooks
    finally:
        for webhook in webhooks:
            await webhook.aclose()
