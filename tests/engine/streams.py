"""Seeded streams of events that crowd around thresholds and session boundaries."""

from datetime import date
from random import Random

from monitor.engine.core import Engine
from monitor.engine.desk.voids import VOIDABLE
from monitor.journal.codec import load_policy
from monitor.market.calendar import Calendar, Expiries
from monitor.market.events import EMINI_STATES, Rejected
from monitor.market.reading import read_event
from monitor.market.times import HOUR, MINUTE, SECOND

# Holidays, rolls, early closes and clock changes on each schedule, and both ends of time.
DAYS = (
    *("1980-01-04", "2012-10-31", "2013-10-29", "2013-11-29", "2015-03-09", "2015-04-06"),
    *("2015-11-25", "2015-12-09", "2015-12-15", "2018-12-05", "2022-10-19", "2025-07-03"),
    "2099-12-14",
)
CALENDAR = Calendar()
EXPIRIES = Expiries(CALENDAR)
DOUBTFUL_SIDES = (
    {"bid": 2100, "ask": 10},
    {"bid": 9999},
    {"ask": 0.05},
    {},
    {"bid": 23, "ask": 999},
)
_STEPS = (0, 0, 1, SECOND, SECOND, 20 * SECOND, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR)
_LATENESS = (*[0] * 20, 1, SECOND, MINUTE, 20 * MINUTE, 9 * HOUR)


def policy_from(random):
    rules = ("price_move", "emini_limit", "market_decline")
    return load_policy(
        {
            "rules": random.choice(["cfe-2015"] * 4 + ["cfe-2022", "cfe-2026"]),
            "products": ["VX", "VXM"],
            "product": random.choice([{}, {"UX": {"underlying": "VX", "decline_minutes": 5}}]),
            "level_3_until": random.choice(["next_session", "next_regular_open"]),
            "desk": {
                "halt": random.choice(["auto", "auto", "confirm"]),
                "resume": {rule: random.choice(["auto"] * 4 + ["manual"]) for rule in rules},
            },
        }
    )


def stream(seed, length=80):
    """A policy and its events."""
    random = Random(seed)
    policy = policy_from(random)
    # Only so that commands can name alerts that exist.
    engine, events = Engine(policy), []
    ts = CALENDAR.session(date.fromisoformat(random.choice(DAYS))).start - 5 * MINUTE
    # An E-mini limit turns the price-move rule off, so half of the streams have none.
    calm_emini = random.random() < 0.5
    while len(events) < length:
        ts = later(random, ts)
        for value in _values(random, ts, list(engine.state.alerts), first=not events):
            if calm_emini and value["type"] in ("emini_state", "emini_limits"):
                continue
            ts += random.choice((0, 1, SECOND)) * (value["type"] == "quote")
            lateness = random.choice(_LATENESS)
            # A closing price cannot be stamped before its own date.
            lateness *= "date" not in value or lateness < 9 * HOUR
            events.append(read_event({"ts": ts - lateness, **value}))
            engine.apply(events[-1])
        if random.random() < 0.02:
            events.append(Rejected("not valid JSON", "{"))
    return policy, events


def later(random, ts):
    if random.random() < 0.08:
        boundary = next(each for each in CALENDAR.session_at(ts).boundaries if each > ts)
        return boundary + random.choice((-SECOND, -1, 0, 0, 1)) * (boundary - ts > SECOND)
    return ts + random.choice(_STEPS)


def market_value(random, ts):
    """One event that the halt rules read. VX settles near 17, the index and E-mini at 2000."""
    day = CALENDAR.session_at(ts).day
    vx, es = _symbols(random, ts)
    vx_mid = random.choice((17, 17, 17, 18, 21, 22, 23, 26, 30, 13, 12, 9))
    es_mid = random.choice((2000, 2000, 2000, 2010, 2080, 2100, 1920, 1900, 1890))
    levels = {"level1": random.choice((1860, 1870)), "level2": 1740, "level3": 1600}
    choices = [
        (8, _quote(random, vx, vx_mid)),
        (4, _quote(random, es, es_mid)),
        (3, {"type": "index", "value": random.choice((1990, 1990, 1880, 1860, 1740, 1600))}),
        (
            0.4,
            {"type": "quote", "symbol": random.choice((vx, es)), **random.choice(DOUBTFUL_SIDES)},
        ),
        (0.2, {"type": "index", "value": random.choice((0.01, 20000))}),
        (0.3, {"type": "emini_fixing", "symbol": es, "date": _close(day)["date"], "price": 2000}),
        (2, _settlement(day, vx, random.choice((17,) * 6 + (16, 16, 170)))),
        (1, {"type": "emini_state", "symbol": random.choice((es, None)), "state": "normal"}),
        (0.7, {"type": "emini_state", "state": random.choice(EMINI_STATES)}),
        (1, {"type": "emini_limits", "symbol": es, "low": 1900, "high": 2100}),
        (0.2, {"type": "emini_primary", "symbol": es}),
        (1, _close(day)),
        (0.3, {"type": "mwcb_levels", "date": str(day), **levels}),
        (0.2, {"type": "mwcb_breach", "level": random.randint(1, 3)}),
        (0.5, {"type": "heartbeat", "feed": random.choice(("vx", "emini", "index"))}),
        (0.2, {"type": "venue_status", "status": random.choice(("trading", "halted"))}),
    ]
    return random.choices([value for _, value in choices], [weight for weight, _ in choices])[0]


def command_value(random, alerts):
    rule = {"rule": random.choice(("price_move", "emini_limit"))}
    alert = {"alert": random.choice(alerts or ["none"])}
    product = {"product": random.choice(("VX", "VX", "VXM", "all"))}
    hours = random.choice(
        ({"regular": "08:30-12:00"}, {"extended": ["01:00-03:00", "04:00-08:30"]})
    )
    action, arguments = random.choice(
        [
            *[("resume", product)] * 3,
            *[(action, rule) for action in ("waive", "restore", "confirm", "decline")],
            *[(action, alert) for action in ("ack", "ack", "unack", "note", "unshelve")],
            ("shelve", {**alert, "minutes": 20}),
            ("halt", {**product, "minutes": random.choice((1, 15, 15, None))}),
            ("extend", {**product, "minutes": 5}),
            ("set_thresholds", {"first": random.choice((1, 6))}),
            ("set_levels", {"level1": 1990, "level2": 1880, "level3": 1500}),
            ("set_close", {"value": 2010}),
            ("set_hours", hours),
            ("fast_market", {**product, "business_day": random.choice(("today", "next"))}),
            *[("void", {"rule": rule}) for rule in random.sample(VOIDABLE, 3)],
        ]
    )
    role = random.choice(("staff", "senior", "senior", "director", "director"))
    sender = {"user": f"{role}-1", "role": role, "id": str(random.randrange(30))}
    return {"type": "command", "action": action, "reason": "a reason", **sender, **arguments}


def _values(random, ts, alerts, first):
    if first:
        day = CALENDAR.session_at(ts).day
        return [_settlement(day, EXPIRIES.front_month(ts).symbol, 17), _close(day)]
    if random.random() < 0.15:
        return [command_value(random, alerts)]
    value = market_value(random, ts)
    if value["type"] != "quote":
        return [value]
    # A run of calm quotes is what opens the engine's fast path.
    calm = _quote(random, value["symbol"], 2000 if value["symbol"].startswith("ES") else 17)
    return [calm] * random.choice((0, 0, 2)) + [value]


def _symbols(random, ts):
    """Mostly the current contracts, sometimes later ones. None lies beyond 2099."""
    ahead = ts + random.choice((0, 0, 0, 0, 40 * 24 * HOUR))
    vx, es = EXPIRIES.front_month(ahead), EXPIRIES.customary_emini(ahead)
    return (
        "VX/Z2099" if vx.year > 2099 else vx.symbol,
        "ES/Z2099" if es.year > 2099 else es.symbol,
    )


def _quote(random, symbol, mid):
    bid, ask = random.choice(((mid, mid + 0.25), (mid - 0.25, mid), (None, mid), (mid, None)))
    return {"type": "quote", "symbol": symbol, "bid": bid, "ask": ask}


def _settlement(day, symbol, price):
    settled = CALENDAR.previous_business_day(day)
    return {"type": "settlement", "symbol": symbol, "date": str(settled), "price": price}


def _close(day):
    return {"type": "index_close", "date": str(CALENDAR.previous_stock_day(day)), "value": 2000}
