"""The size and price of Block Trades, and the price of ECRPs (Rules 1202(j), (k) and (q))."""

from collections.abc import Iterator

from monitor.engine.surveillance.evidence import Flagger, off_increment
from monitor.engine.surveillance_policy import SurveillancePolicy
from monitor.market.activity import BLOCK, REGULAR_TRADE, Trade
from monitor.market.prices import parse_price, price_text


class Blocks:
    def __init__(self, policy: SurveillancePolicy, flagger: Flagger) -> None:
        self._policy = policy
        self._flag = flagger.flag
        self._increment = parse_price(policy.block_increment)

    def check(self, trade: Trade) -> None:
        """One finding names all that is wrong with a trade."""
        if trade.kind == REGULAR_TRADE:
            return
        block = trade.kind == BLOCK
        problems = list(self._size_problems(trade)) if block else []
        citation = "CFE Rule 1202(k)" if block else "CFE Rule 1202(j)"
        if block and trade.is_strip and trade.tas:
            problems.append("a strip cannot trade at settlement")
            citation += " and (q)"
        if (odd := off_increment(trade, self._increment)) is not None:
            problems.append(f"{price_text(odd)} is off the {price_text(self._increment)} increment")
        if problems:
            text = f"is no valid {'Block Trade' if block else 'ECRP'}: {'; '.join(problems)}"
            self._flag("block_trade", citation, trade, text, problems=problems)

    def _size_problems(self, trade: Trade) -> Iterator[str]:
        policy, sizes = self._policy, [leg.quantity or 0 for leg in trade.legs]
        if trade.is_strip:
            if sum(sizes) < policy.strip_minimum:
                yield f"the strip of {sum(sizes):,} is under {policy.strip_minimum:,} contracts"
            if min(sizes) < policy.strip_leg_minimum:
                yield f"a leg of {min(sizes):,} is under {policy.strip_leg_minimum:,} contracts"
        elif max(sizes) < policy.block_minimum:
            what = "quantity" if trade.is_outright else "largest leg"
            yield f"its {what} of {max(sizes):,} is under {policy.block_minimum:,} contracts"
