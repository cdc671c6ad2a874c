"""Two made-up Business Days: a rough one that is over, and one that stops during a halt."""

from datetime import UTC, datetime

from tests.services import wait_for

WHOLE_DAY, HALTED_DAY = "2015-12-08", "2015-12-09"
USER, PASSWORD = "senior-1", "made-up password"


def at(when, type, **fields):
    """`when` is a day of December 2015 and a time in Chicago, such as "09 02:00"."""
    ts = datetime.fromisoformat(f"2015-12-{when}-06:00").astimezone(UTC)
    return {"type": type, "ts": f"{ts:%Y-%m-%dT%H:%M:%SZ}", **fields}


def quote(when, bid, symbol="VX/Z5", spread=0.05):
    return at(when, "quote", symbol=symbol, bid=bid, ask=round(bid + spread, 2))


def position(when, account, symbol, net):
    return at(when, "position", account=account, owner="firm-1", symbol=symbol, net=net)


_BOOK = [{"side": side, "price": 18, "quantity": 5} for side in ("buy", "sell")]
_FILLS = [{"id": "o7", "quantity": 20, "allocated": 10}]
BEFORE_THE_HALT = [
    at("07 15:10", "index_close", date="2015-12-07", value=2000),
    at("07 15:20", "settlement", symbol="VX/Z5", date="2015-12-07", price=17.125),
    at("07 15:21", "emini_primary", symbol="ESZ5"),
    at("07 17:00", "emini_limits", symbol="ESZ5", low=1900, high=2100),
    at("08 00:50", "opening", id="p1", symbol="VX/Z5", price=18, book=_BOOK),
    quote("08 01:00", 18),
    at("08 01:01", "allocation", id="f1", symbol="VX/Z5", quantity=10, book=_FILLS),
    at("08 01:02", "trade", id="t1", symbol="VX/Z5", price=18, quantity=50, kind="block"),
    quote("08 01:30", 21.5),
    quote("08 02:00", 22.15),
    quote("08 03:00", 25.15),
    at("08 03:10", "emini_state", symbol="ESZ5", state="limit_offered"),
    at("08 04:00", "emini_state", symbol="ESZ5", state="normal"),
    at("08 08:00", "mwcb_levels", date=WHOLE_DAY, level1=1860, level2=1740, level3=1600),
    at("08 09:01", "index", value=1860),
    at("08 11:00", "mwcb_breach", level=2),
    at("08 12:00", "index", value=1900),
    at("08 15:10", "index_close", date=WHOLE_DAY, value=1900),
    quote("08 15:14", 18),
    at("08 15:20", "settlement", symbol="VX/Z5", date=WHOLE_DAY, price=18),
    at("08 17:00", "emini_limits", symbol="ESZ5", low=1805, high=1995),
    quote("09 01:00", 18.5),
    quote("09 01:01", 1890, "ESZ5", 0.25),
    position("09 01:05", "a1", "VX/F6", 30_000),
    at("09 01:10", "order", id="o1", symbol="VX/Z5", side="buy", order_type="market"),
]
THE_HALT = [
    quote("09 02:00", 23.05),
    at("09 02:00", "venue_status", product="VX", status="halted"),
    at("09 02:05", "heartbeat"),
]
HALT_ENDS = "2015-12-09T08:15:00.000000000Z"
# The second account takes its owner past 50,000 only if the first still counts.
AFTERWARDS = [position("09 02:06", "a2", "VX/G6", 25_000), at("09 02:20", "heartbeat")]


def add_user(deployment):
    add = ("user", "add", USER, "--role", "senior")
    deployment.haltmon(*add, input=PASSWORD + "\n")
    deployment.token = deployment.haltmon("user", "token", USER).strip()


def open_alert(deployment, kind):
    """The newest of a kind."""
    alerts = [each for each in deployment.get("alerts")["alerts"] if each["kind"] == kind]
    return max(alerts, key=lambda alert: alert["ts"])


def play(deployment):
    """Bring a running daemon to the middle of the halt, of which the webhook has not heard."""
    receiver = deployment.receiver
    deployment.feed(BEFORE_THE_HALT)
    deployment.reach(BEFORE_THE_HALT[-1]["ts"])
    finding = open_alert(deployment, "market_order")["id"]
    assert deployment.command("ack", alert=finding, text="seen")["outcome"] == "applied"
    assert deployment.command("note", alert=finding, text="called")["outcome"] == "applied"
    count = len(deployment.read("decisions") + deployment.read("alerts"))
    wait_for(lambda: len(receiver.records) == count, 60, "the webhook to catch up")
    receiver.is_down = True
    deployment.feed(THE_HALT)
    deployment.reach(THE_HALT[-1]["ts"])
