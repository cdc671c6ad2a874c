"""The size and price of Block Trades, and the price of ECRPs (Rules 1202(j), (k) and (q))."""

from collections.abc import Iterator

from monitor.engine.context import Context
from monitor.engine.surveillance.evidence import Flagger, off_increment
from monitor.engine.surveillance_policy import optional_price
from monitor.market.activity import BLOCK, REGULAR_TRADE, Trade
from monitor.market.prices import price_text


class Blocks:
    def __init__(self, context: Context, flagger: Flagger) -> None:
        self._policy = policy = context.policy.surveillance
        self._tas_one_to_one = context.rule_set.dealing.tas_spreads_one_to_one
        self._flag = flagger.flag
        self._increment = optional_price(policy.block_increment)

    def check(self, trade: Trade) -> None:
        """One finding names all that is wrong with a trade."""
        if trade.kind == REGULAR_TRADE:
            return
        block = trade.kind == BLOCK
        problems = list(self._size_problems(trade)) if block else []
        citation = "CFE Rule 1202(k)" if block else "CFE Rule 1202(j)"
        if trade.tas and (problem := self._tas_problem(trade)):
            problems.append(problem)
            citation += " and (q)"
        if self._increment and (odd := off_increment(trade, self._increment)) is not None:
            problems.append(f"{price_text(odd)} is off the {price_text(self._increment)} increment")
        if problems:
            text = f"is no valid {'Block Trade' if block else 'ECRP'}: {'; '.join(problems)}"
            self._flag("block_trade", citation, trade, text, problems=problems)

    def _tas_problem(self, trade: Trade) -> str | None:
        if trade.is_strip and (trade.kind == BLOCK or self._tas_one_to_one):
            return "a strip cannot trade at settlement"
        sizes = {(leg.ratio, leg.quantity) for leg in trade.legs}
        if self._tas_one_to_one and (len(trade.legs) > 2 or len(sizes) > 1):
            return "a TAS spread must have two legs of the same size"
        return None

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
        elif not trade.is_outright and min(sizes) < (least := policy.spread_leg_minimum or 0):
            yield f"a leg of {min(sizes):,} is under {least:,} contracts"
