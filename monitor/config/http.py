"""The HTTP server and sign-in."""

from monitor.config.common import Address, Table


class HttpSettings(Table):
    address: Address = "127.0.0.1:8417"
