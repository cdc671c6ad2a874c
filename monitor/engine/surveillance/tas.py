"""The price and the hours of trading at settlement (Rule 1202(q))."""

from monitor.engine.context import Context
from monitor.engine.surveillance.evidence import Flagger, all_prices, off_increment
from monitor.engine.surveillance.market_view import MarketView
from monitor.engine.surveillance_policy import optional_price
from monitor.market.activity import REGULAR_TRADE, Dealing, Trade
from monitor.market.calendar import REGULAR, Session
from monitor.market.prices import BEYOND, price_text
from monitor.market.times import SECOND, chicago_ns, clock_text, ts_text


def tas_close(session: Session) -> int:
    """The close from which the rules of 2015 count back to the end of TAS.

    It was 15:15, which ended both regular hours and the Business Day until 2018.
    """
    regular_ends = session.regular.end if session.regular else 0
    return max(regular_ends, min(session.end, session.at(15, 15)))


class Tas:
    def __init__(self, context: Context, view: MarketView, flagger: Flagger) -> None:
        policy = context.policy.surveillance
        self._calendar, self._expiries = context.calendar, context.expiries
        self._terms = context.rule_set.dealing
        self._citation = context.rule_set.citation("tas_hours")
        self._view = view
        self._flag = flagger.flag
        self._range = optional_price(policy.tas_range) or BEYOND
        self._increment = optional_price(policy.tas_increment)
        self._block_increment = optional_price(policy.tas_block_increment) or self._increment

    def check(self, dealing: Dealing) -> None:
        if not dealing.tas:
            return
        self._check_price(dealing)
        if not self._check_final_settlement(dealing):
            self._check_time(dealing)

    def _check_price(self, dealing: Dealing) -> None:
        off_exchange = isinstance(dealing, Trade) and dealing.kind != REGULAR_TRADE
        increment = self._block_increment if off_exchange else self._increment
        widest = max(all_prices(dealing), key=abs, default=0)
        if abs(widest) > self._range:
            price, problem = widest, f"beyond {price_text(self._range)} either way"
        elif increment and (odd := off_increment(dealing, increment)) is not None:
            price, problem = odd, f"off the {price_text(increment)} increment"
        else:
            return
        self._flag(
            "tas_price",
            "CFE Rule 1202(q)",
            dealing,
            f"has a TAS differential of {price_text(price)}, {problem}",
            differential=price_text(price),
        )

    def _check_final_settlement(self, dealing: Dealing) -> bool:
        if self._terms.tas_on_final_settlement_date:
            return False
        day = self._view.session(dealing.ts).day
        for contract in (leg.contract for leg in dealing.legs):
            if self._expiries.final_settlement_date(contract) == day:
                text = f"is TAS on the Business Day of the final settlement of {contract.label}"
                self._flag("tas_hours", self._citation, dealing, text, expiring=contract.label)
                return True
        return False

    def _check_time(self, dealing: Dealing) -> None:
        is_trade, terms = isinstance(dealing, Trade), self._terms
        began = dealing.ts - self._view.close_grace_ns * is_trade
        session = self._view.session(began)
        if terms.settlement_times:
            if is_trade and dealing.ts < session.start:
                # Only an order can wait for the next session.
                session = self._calendar.previous_session(session.day)
            usual, early = terms.settlement_times
            ends = chicago_ns(session.day, early if session.early_close else usual)
        elif is_trade and session.kind_at(began) == REGULAR:
            # These rules give orders a cut-off of their own.
            ends = tas_close(session) - terms.tas_ends_seconds * SECOND
        else:
            return
        if began > ends:
            text = f"is TAS, which ended for the day at {clock_text(ends)}"
            self._flag("tas_hours", self._citation, dealing, text, tas_ended=ts_text(ends))
