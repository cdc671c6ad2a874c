"""Where decisions and alerts are delivered."""

from monitor.config.common import Address, Connection, Table


class MqttSettings(Connection):
    address: Address | None = None


class WebhookSettings(Table):
    pass
