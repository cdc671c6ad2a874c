"""Values that are out of scale. Either they or their reference is wrong, so they trigger nothing.

The latest is kept apart from the market, for a corrected reference to judge, until one in scale
follows it.
"""

from monitor.engine.alerts.queue import CRITICAL, WARNING, AlertQueue
from monitor.engine.context import Context
from monitor.engine.data.band import event_evidence, quote_evidence
from monitor.engine.data.lack import Lack
from monitor.engine.records import Evidence
from monitor.engine.rulesets import MARKET_DECLINE
from monitor.market.events import Index, Quote
from monitor.market.prices import Price, price_text
from monitor.market.symbols import VX, label

SUSPECT_DATA = "suspect_data"
INDEX = "S&P 500"


class Suspects:
    def __init__(self, context: Context, alerts: AlertQueue) -> None:
        self._context = context
        self._state = context.state
        self._alerts = alerts

    def doubt_quote(
        self, quote: Quote, price: Price, against: str, reference: Price, rule: str | None
    ) -> None:
        """Set a quote aside because of one of its prices. `rule` is the one that this blinds."""
        state, name = self._state, label(quote.symbol)
        held = (state.quotes.get(quote.symbol), state.suspect_quotes.get(quote.symbol))
        is_latest = all(each.ts <= quote.ts for each in held if each)
        if is_latest:
            state.suspect_quotes[quote.symbol] = quote
        side = "bid" if price == quote.bid else "offer"
        text = f"{name} {side} {price_text(price)} is out of scale with its {against}"
        self._alert(name, text, price, reference, quote_evidence(quote), rule, is_latest)

    def doubt_index(self, index: Index, close: Price) -> None:
        state = self._state
        is_latest = all(each.ts <= index.ts for each in (state.index, state.suspect_index) if each)
        if is_latest:
            state.suspect_index = index
        text = (
            f"{INDEX} at {price_text(index.value)} is out of scale with the close behind its levels"
        )
        evidence = event_evidence(index.ts, index.origin)
        self._alert(INDEX, text, index.value, close, evidence, MARKET_DECLINE, is_latest)

    def trust_quote(self, quote: Quote) -> None:
        """A quote in scale ends the doubt about those before it."""
        suspect = self._state.suspect_quotes.get(quote.symbol)
        if suspect and suspect.ts <= quote.ts:
            del self._state.suspect_quotes[quote.symbol]
            self._alerts.clear(f"suspect:{label(quote.symbol)}")

    def trust_index(self, index: Index) -> None:
        if self._state.suspect_index and self._state.suspect_index.ts <= index.ts:
            self._state.suspect_index = None
            self._alerts.clear(f"suspect:{INDEX}")

    def start_day(self) -> None:
        """The new day has new references, and yesterday's values are no market for it."""
        for quote in list(self._state.suspect_quotes.values()):
            self.trust_quote(quote)
        if self._state.suspect_index:
            self.trust_index(self._state.suspect_index)

    def lack(self, symbol: str | None) -> Lack | None:
        """What a rule lacks if a contract's latest value, or with None the index's, is suspect."""
        if not (symbol in self._state.suspect_quotes if symbol else self._state.suspect_index):
            return None
        return Lack(SUSPECT_DATA, f"{label(symbol) if symbol else INDEX} value in scale")

    def _alert(
        self,
        name: str,
        text: str,
        value: Price,
        reference: Price,
        evidence: Evidence,
        rule: str | None,
        is_latest: bool,
    ) -> None:
        self._state.out_of_scale += 1
        self._alerts.announce(
            SUSPECT_DATA,
            CRITICAL if rule else WARNING,
            f"{text}, {price_text(reference)}. One of the two is wrong, so it triggers nothing",
            {
                **evidence,
                "rule": rule,
                "value": price_text(value),
                "reference": price_text(reference),
            },
            key=f"suspect:{name}",
            lasting=is_latest,
            citation=self._context.rule_set.citation(rule) if rule else None,
            product=None if name == INDEX else VX,
        )
