"""CFE Rule 1202(i)(iii): VX halts for 15 minutes on a price move in extended hours.

The methods follow the rule's text (CFE-2015-031). "Reading" marks our choice where it is unclear.
Each takes a stamp, because a late quote is judged as things stood at its own.
"""

from collections.abc import Sequence

from monitor.engine.context import Context
from monitor.engine.data.band import BID, OFFER, quote_evidence
from monitor.engine.data.lack import Lack
from monitor.engine.data.market import Market
from monitor.engine.rules.holds import Holds
from monitor.engine.rules.proposals import Proposals
from monitor.engine.rulesets import PRICE_MOVE, PRICE_MOVES
from monitor.engine.state import Day, Firing, Trigger
from monitor.market.calendar import Period
from monitor.market.calendar.session import period_at
from monitor.market.events import Quote, Settlement
from monitor.market.origin import origin_fields
from monitor.market.prices import Price, price_text
from monitor.market.symbols import VX, label


class PriceMove:
    name = PRICE_MOVE

    def __init__(
        self, context: Context, market: Market, holds: Holds, proposals: Proposals
    ) -> None:
        self._context = context
        self._market = market
        self._holds = holds
        self._proposals = proposals
        self._terms = context.rule_set.price_move
        self._standing_thresholds = context.policy.price_move_thresholds

    def trigger(self, quote: Quote, ts: int, settlement: Settlement) -> Trigger | None:
        """Hold a quote of the front month against that contract's prior settlement."""
        if (pending := self.next_threshold(ts)) is None:
            return None
        rule, points = pending
        # An absent side is 0, and is no trigger.
        # (A) The best bid is that many points, or more, above the settlement.
        if quote.bid >= settlement.price + points:
            return move(rule, ts, quote, BID, settlement, points)
        # (B) The best offer is that many points, or more, below it.
        if 0 < quote.ask <= settlement.price - points:
            return move(rule, ts, quote, OFFER, settlement, points)
        return None

    def next_threshold(self, ts: int) -> tuple[str, Price] | None:
        """The first (A) and (B) say 5 points. After trading resumes, the second pair say 8.

        Reading: each fires once a Business Day, in either direction, and a gap straight past
        8 points fires the first.
        """
        day = self._context.day_at(ts)
        if day is None or (rule := day.next_price_move) is None:
            return None
        thresholds = self.thresholds(day, ts)
        return thresholds and (rule, thresholds[PRICE_MOVES.index(rule)])

    def thresholds(
        self, day: Day | None = None, ts: int | None = None
    ) -> tuple[Price, Price] | None:
        """Rule 1202(i)(v) lets the Help Desk change them."""
        day = day or self._context.state.day
        set_by_desk = (day.earlier_at(ts or self._context.now) or day).thresholds
        return (set_by_desk or self._standing_thresholds) if self._terms else None

    def why_off(self, ts: int) -> str | None:
        """Why the rule does not apply at `ts`, or None if it does."""
        if self._terms is None:
            return f"not part of {self._context.rule_set.name}"
        if not self.is_in_window(ts):
            return "outside the window: extended hours, except 07:00-08:30"
        if why := self.why_spent(ts):
            return why
        # Reading: the rule is evaluated only while VX is trading.
        if self._holds.standing_at(VX, ts):
            return "VX is halted"
        return "a halt awaits confirmation" if self._proposals.pending(PRICE_MOVE) else None

    def is_in_window(self, ts: int) -> bool:
        """It applies in extended hours, except from 07:00 to 08:30 on a regular trading day."""
        day = self._context.day_at(ts)
        window = self._context.session_of(day).price_move_window if day and self._terms else ()
        return period_at(window, ts) is not None

    def why_spent(self, ts: int) -> str | None:
        """Once Rule 1202(i)(iv) has become applicable, this rule is off for the rest of the day."""
        day = self._context.day_at(ts)
        if day and day.emini_limit_at is not None and day.emini_limit_at <= ts:
            return "off for the day: the E-mini has been in a limit state"
        return None if self.next_threshold(ts) else "both thresholds have fired today"

    def counts(self, quote: Quote, ts: int) -> bool:
        """Whether the rule applies at `ts`, and the quote was then the front month's market.

        Reading: a quote is no market if it is from before this stretch of the window, or from
        before trading last resumed.
        """
        context, day = self._context, self._context.day_at(ts)
        if day is None or quote.symbol != context.expiries.front_month(ts).symbol:
            return False
        venue_opened = self._market.prices.venue_trading_since(ts)
        if self.why_off(ts) or venue_opened is None:
            return False
        stretch = period_at(context.session_of(day).price_move_window, ts)
        return stretch is not None and quote.ts >= max(
            stretch.start,
            self._holds.vx_resumed_by(ts),
            venue_opened,
            day.voided_at(*PRICE_MOVES) + 1,
            *(firing.acted_at for firing in day.fired(*PRICE_MOVES)),
        )

    def halt(self, trigger: Trigger) -> None:
        """Trading is halted for 15 minutes, and the threshold is used up."""
        self._context.state.day.firings.append(Firing(trigger.rule, trigger.ts, self._context.now))
        self._proposals.submit(trigger, self._terms.hold_ns if self._terms else None)

    def hours(self) -> Sequence[Period]:
        """The times at which the rule may yet act today."""
        day = self._context.state.day
        is_spent = day.emini_limit_at is not None or not self.next_threshold(self._context.now)
        return () if is_spent else self._context.session.price_move_window

    def lacks(self, ts: int) -> Lack | None:
        """It needs the prior Business Day's settlement. Reading: an older one will not do."""
        return self._market.front_month_lack(ts)


def move(
    rule: str, ts: int, quote: Quote, side: str, settlement: Settlement, threshold: Price
) -> Trigger:
    """Describe how far one side of a quote is from the settlement."""
    price = quote.bid if side == BID else quote.ask
    points = price - settlement.price
    reason = (
        f"{label(quote.symbol)} {side} {price_text(price)} is {price_text(abs(points))} "
        f"{'above' if side == BID else 'below'} the settlement of {price_text(settlement.price)}"
    )
    evidence = {
        **quote_evidence(quote),
        "side": side,
        "price": price_text(price),
        "move": price_text(points),
        "threshold": price_text(threshold),
        "settlement": price_text(settlement.price),
        "settlement_date": settlement.date.isoformat(),
        "settlement_origin": origin_fields(settlement.origin),
    }
    return Trigger(rule, ts, reason, evidence)
