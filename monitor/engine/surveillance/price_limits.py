"""Orders and trades beyond the price limits of extended hours (Rule 1202(i)(i) from 2022)."""

from monitor.engine.context import Context
from monitor.engine.data.band import OPEN, Band
from monitor.engine.rules.price_limits import PriceLimits
from monitor.engine.rulesets import PRICE_LIMIT
from monitor.engine.surveillance.evidence import Flagger, leg_prices, priced
from monitor.market.activity import Dealing, Order
from monitor.market.legs import BUY, SELL
from monitor.market.prices import Price, price_text


class BeyondPriceLimits:
    def __init__(self, context: Context, limits: PriceLimits, flagger: Flagger) -> None:
        self._has_limits = context.rule_set.price_limits is not None
        self._citation = context.rule_set.citation(PRICE_LIMIT)
        self._limits = limits
        self._flag = flagger.flag

    def check(self, dealing: Dealing) -> None:
        if not self._has_limits or dealing.tas:
            return
        if isinstance(dealing, Order) and not dealing.has_live_limit:
            return
        side = dealing.side if isinstance(dealing, Order) else None
        prices, flagged = leg_prices(dealing), False
        for leg, price in prices:
            band = self._limits.band(leg.contract.symbol, dealing.ts)
            own_side = side and (BUY if leg.side == side else SELL)
            lead = priced(dealing, leg.contract, price)
            flagged |= self._judge(dealing, own_side, price, band, lead)
        if not flagged and len(prices) < len(dealing.legs):
            self._check_whole(dealing, side)

    def _check_whole(self, dealing: Dealing, side: str | None) -> None:
        """A spread's price shows a leg beyond its limits if no prices within them add up to it."""
        bands = [self._limits.band(leg.contract.symbol, dealing.ts) for leg in dealing.legs]
        if dealing.price is None or OPEN in bands:
            return
        parts = [
            (leg.weight * low, leg.weight * high)
            for leg, (low, high) in zip(dealing.legs, bands, strict=True)
        ]
        band = Band(sum(map(min, parts)), sum(map(max, parts)))
        lead = f"is at {price_text(dealing.price)}"
        self._judge(dealing, side, dealing.price, band, lead, " that its legs' limits give")

    def _judge(
        self, dealing: Dealing, side: str | None, price: Price, band: Band, lead: str, end: str = ""
    ) -> bool:
        """A buy may rest below the lower limit, and a sell above the upper. A trade has no side."""
        if price > band.high and side != SELL:
            name, limit = "upper", price_text(band.high)
        elif price < band.low and side != BUY:
            name, limit = "lower", price_text(band.low)
        else:
            return False
        text = f"{lead}, beyond the {name} price limit of {limit}{end}"
        self._flag(PRICE_LIMIT, self._citation, dealing, text, limit=limit)
        return True
