"""Builds DBN files."""

from datetime import date
from types import SimpleNamespace

import databento_dbn as dbn

from tests.feeds.replay.harness import at

NUMBERS = {"ESZ5": 1, "NQZ5": 2, "ESZ5-ESH6": 3, "ESH6": 4, "VX/Z5": 5, "VX/F6": 6}
NUMBERS |= {"VX/Z5:1:S - VX/F6:1:B": 7, "ESZ5 P1900": 8}
DAY = "2015-12-08"


def fixed(price):
    return dbn.UNDEF_PRICE if price is None else round(price * dbn.FIXED_PRICE_SCALE)


def header(clock, symbol):
    ts = at(clock, DAY)
    return {"publisher_id": 1, "instrument_id": NUMBERS[symbol], "ts_event": ts, "ts_recv": ts}


def book(clock, bid, ask, symbol="ESZ5", sizes=(1, 1)):
    level = dbn.BidAskPair(bid_px=fixed(bid), ask_px=fixed(ask), bid_sz=sizes[0], ask_sz=sizes[1])
    order = {"price": fixed(ask), "size": 1, "action": dbn.Action.ADD, "side": dbn.Side.ASK}
    return dbn.MBP1Msg(**header(clock, symbol), **order, depth=0, levels=level)


def trade(clock, price, symbol):
    deal = {"price": fixed(price), "size": 3, "action": dbn.Action.TRADE, "side": dbn.Side.ASK}
    return dbn.TradeMsg(**header(clock, symbol), **deal, depth=0)


def definition(clock, low, high, symbol="ESZ5", set_at=None):
    return dbn.InstrumentDefMsg(
        **header(clock, symbol) | ({"ts_event": set_at} if set_at else {}),
        min_price_increment=fixed(0.25),
        display_factor=fixed(1),
        raw_symbol=symbol,
        asset=symbol[:2],
        security_type="FUT",
        instrument_class=dbn.InstrumentClass.FUTURE,
        security_update_action=dbn.SecurityUpdateAction.ADD,
        low_limit_price=fixed(low),
        high_limit_price=fixed(high),
    )


def statistic(clock, kind, price, symbol="ESZ5", ts_ref=dbn.UNDEF_TIMESTAMP):
    stat_type = getattr(dbn.StatType, kind)
    fields = {"ts_ref": ts_ref, "price": fixed(price), "quantity": 0, "stat_type": stat_type}
    return dbn.StatMsg(**header(clock, symbol), **fields)


def status(clock, action, reason, symbol="ESZ5"):
    why = {"action": getattr(dbn.StatusAction, action), "reason": getattr(dbn.StatusReason, reason)}
    return dbn.StatusMsg(**header(clock, symbol), **why)


def dbn_file(*records, schema=None, dataset="GLBX.MDP3", names=NUMBERS):
    days = {"start_date": date(2015, 12, 7), "end_date": date(2015, 12, 10)}
    metadata = dbn.Metadata(
        dataset=dataset,
        start=0,
        stype_in=dbn.SType.RAW_SYMBOL,
        stype_out=dbn.SType.INSTRUMENT_ID,
        schema=schema and dbn.Schema(schema),
        mappings=[
            SimpleNamespace(
                raw_symbol=name, intervals=[SimpleNamespace(**days, symbol=str(number))]
            )
            for name, number in names.items()
        ],
    )
    return b"".join(map(bytes, (metadata, *records)))


LIMITS = definition("00:00", 1900, 2100)
FALL = (book("01:00", 1900, 1900.25), book("02:00", None, 1900), book("02:30", 1900, 1900.25))
FALL_DECISIONS = ["02:00:00 halt emini_limit", "02:30:00 resume emini_limit"]
