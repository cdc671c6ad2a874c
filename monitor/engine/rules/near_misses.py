"""Warns once a day of each trigger that the market comes near, and of a decline that is late."""

from monitor.engine.alerts.queue import CRITICAL, WARNING, AlertQueue
from monitor.engine.context import Context
from monitor.engine.data.band import BID, OPEN, Band, around, quote_evidence, share
from monitor.engine.data.reference import DayLevels
from monitor.engine.records import Evidence
from monitor.engine.rules.market_decline import LEVEL_3, bar_text, index_evidence
from monitor.engine.rules.price_move import move
from monitor.engine.rulesets import EMINI_LIMIT, LEVELS
from monitor.engine.state import Trigger
from monitor.market.events import Index, Quote, Settlement
from monitor.market.prices import BEYOND, Price, price_text
from monitor.market.symbols import VX, label
from monitor.market.times import clock_text


class NearMisses:
    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self._alerts = alerts
        self._percent = context.policy.alerts.near_percent

    def price_move_band(self, rule: str, settlement: Settlement, threshold: Price) -> Band:
        """The prices at which a warning is still to be given."""
        return self._unwarned(rule, around(settlement.price, share(threshold, self._percent)))

    def emini_band(self, limits: Band) -> Band:
        """The same for the E-mini, whose overnight limits lie either side of its fixing."""
        if not limits.low or limits.high == BEYOND:
            return OPEN
        middle = (limits.low + limits.high) // 2
        return self._unwarned(
            EMINI_LIMIT, around(middle, share(middle - limits.low, self._percent))
        )

    def on_vx(self, quote: Quote, rule: str, settlement: Settlement, threshold: Price) -> None:
        for side, _ in self.price_move_band(rule, settlement, threshold).sides_reached(quote):
            near = move(rule, quote.ts, quote, side, settlement, threshold)
            text = f"{near.reason}; VX halts at a move of {price_text(threshold)}"
            self._warn(rule, f":{side}", text, near.evidence)

    def on_emini(self, quote: Quote, limits: Band) -> None:
        for side, price in self.emini_band(limits).sides_reached(quote):
            limit = price_text(limits.high if side == BID else limits.low)
            text = f"{label(quote.symbol)} {side} {price_text(price)} nears its limit of {limit}"
            self._warn(EMINI_LIMIT, f":{side}", text, {**quote_evidence(quote), "limit": limit})

    def on_index(self, index: Index, day: DayLevels) -> None:
        level = self._context.state.day.deepest_level + 1
        if level > LEVEL_3:
            return
        price = day.levels[level - 1]
        if price < index.value <= day.close - share(day.close - price, self._percent):
            text = (
                f"S&P 500 at {price_text(index.value)} is {price_text(index.value - price)} above "
                f"Level {level} ({price_text(price)}){bar_text(index)}"
            )
            self._warn(LEVELS[level - 1], "", text, index_evidence(index, day, level))

    def after_cutoff(self, trigger: Trigger) -> None:
        """Rule 417A(c)(i): a Level 1 or 2 decline after the cutoff halts nothing."""
        context, level = self._context, LEVELS.index(trigger.rule) + 1
        if not context.first_time_today(f"after_cutoff:{level}"):
            return
        for passed in range(1, level + 1):
            context.first_time_today(f"after_cutoff:{passed}")
            context.first_time_today(f"near:{LEVELS[passed - 1]}")
        cutoff = clock_text(context.session.stock_times[1])
        self._alerts.announce(
            "decline_after_cutoff",
            CRITICAL,
            f"{trigger.reason}. No halt: it came after {cutoff}",
            {"rule": trigger.rule, **trigger.evidence},
            citation=context.rule_set.citation(trigger.rule),
        )

    def _unwarned(self, rule: str, band: Band) -> Band:
        return band.without(self._context.state.day.alerted, f"near:{rule}")

    def _warn(self, rule: str, side: str, text: str, evidence: Evidence) -> None:
        if self._context.first_time_today(f"near:{rule}{side}"):
            self._alerts.announce(
                "near_trigger",
                WARNING,
                text,
                {"rule": rule, **evidence},
                citation=self._context.rule_set.citation(rule),
                product=None if rule in LEVELS else VX,
            )
