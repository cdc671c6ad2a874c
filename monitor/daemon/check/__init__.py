"""What `haltmon check` looks at before a trading day. It writes nothing."""

from typing import NamedTuple

OK, WARN, FAIL = "ok", "warn", "FAIL"


class Result(NamedTuple):
    outcome: str
    subject: str
    detail: str
