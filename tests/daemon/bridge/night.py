"""Made-up records for Sunday 8 March 2020, when the E-mini fell to its limit of 2819.00."""

import databento_dbn as dbn

from monitor.market.times import SECOND, parse_ts
from tests.feeds.dbn_files import fixed

CME, CFE = "GLBX.MDP3", "XCBF.PITCH"
NAMES = {
    CME: {"ESH0": 1, "ESM0": 2, "ESU0": 3, "ESH0-ESM0": 4},
    CFE: {"VX/H0": 11, "VX/J0": 12, "VX/H0:1:S - VX/J0:1:B": 13},
}
LOW, HIGH = 2819.0, 3115.0


def at(clock, day="2020-03-08"):
    return parse_ts(f"{day}T{clock}{':00' * (len(clock) == 5)}-05:00")


OPEN = at("17:00")
FRIDAY = parse_ts("2020-03-06T15:15:00-06:00")


def _header(ts, symbol):
    number = (NAMES[CME] | NAMES[CFE])[symbol]
    return {"publisher_id": 1, "instrument_id": number, "ts_event": ts - 1000, "ts_recv": ts}


def book(ts, bid, ask, symbol="ESH0", action="ADD"):
    sizes = {"bid_sz": int(bool(bid)), "ask_sz": int(bool(ask))}
    level = dbn.BidAskPair(bid_px=fixed(bid), ask_px=fixed(ask), **sizes)
    order = {"price": fixed(ask), "size": 1, "action": getattr(dbn.Action, action)}
    return dbn.MBP1Msg(**_header(ts, symbol), **order, side=dbn.Side.ASK, depth=0, levels=level)


def statistic(ts, kind, price, symbol="ESH0"):
    fields = {"price": fixed(price), "quantity": 0, "stat_type": getattr(dbn.StatType, kind)}
    return dbn.StatMsg(**_header(ts, symbol), ts_ref=dbn.UNDEF_TIMESTAMP, **fields)


def status(ts, action, reason, symbol="ESH0"):
    why = {"action": getattr(dbn.StatusAction, action), "reason": getattr(dbn.StatusReason, reason)}
    return dbn.StatusMsg(**_header(ts, symbol), **why)


BEFORE_THE_OPEN = {
    CME: [
        statistic(at("16:00"), "LOWER_PRICE_LIMIT", LOW),
        statistic(at("16:00"), "UPPER_PRICE_LIMIT", HIGH),
        status(at("16:00"), "PRE_OPEN", "SCHEDULED"),
        status(OPEN, "TRADING", "SCHEDULED"),
    ],
    CFE: [
        statistic(FRIDAY, "SETTLEMENT_PRICE", 35.775, "VX/H0"),
        status(OPEN, "TRADING", "SCHEDULED", "VX/H0"),
    ],
}


def fall():
    """A tick lower each time, with three records to a stamp. The last is offered at the limit."""
    offers = [LOW + ticks / 4 for ticks in range(300, -1, -1)]
    return [
        book(OPEN + (1 + place // 3) * SECOND, ask - 0.25 if ask > LOW else None, ask)
        for place, ask in enumerate(offers)
    ]


def sides(records):
    """The quotes that these records must become."""
    return [
        (each.ts_recv, *(None if px == dbn.UNDEF_PRICE else px / 1e9 for px in prices))
        for each in records
        for prices in [(each.bid_px_00, each.ask_px_00)]
    ]


def quotes(events):
    return [(each["ts"], each["bid"], each["ask"]) for each in events if each["type"] == "quote"]
