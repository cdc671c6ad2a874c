"""Terms that orders and trades alike must meet: a live contract, and a TAS price in range."""

from monitor.engine.context import Context
from monitor.engine.surveillance.evidence import Flagger, all_prices, off_increment
from monitor.market.activity import Dealing
from monitor.market.prices import parse_price, price_text
from monitor.market.symbols import MINI_VX
from monitor.market.times import clock_text, in_chicago, ts_text


class ContractTerms:
    def __init__(self, context: Context, flagger: Flagger) -> None:
        policy = context.policy.surveillance
        self._expiries = context.expiries
        self._flag = flagger.flag
        self._expiring_as_vx = policy.rule_1202_products | {MINI_VX}
        self._tas_range = parse_price(policy.tas_range)
        self._tas_increment = parse_price(policy.tas_increment)

    def check_expiry(self, dealing: Dealing) -> None:
        for contract in (leg.contract for leg in dealing.legs):
            if contract.root not in self._expiring_as_vx:
                continue
            ended = self._expiries.trading_ends(contract)
            if dealing.ts >= ended:
                self._flag(
                    "expired_contract",
                    "CFE Rule 1202(e)",
                    dealing,
                    f"came after {contract.label} stopped trading, at {clock_text(ended)} on "
                    f"{in_chicago(ended).date()}",
                    expired=contract.label,
                    trading_ended=ts_text(ended),
                )
                return

    def check_tas_price(self, dealing: Dealing) -> None:
        if not dealing.tas:
            return
        widest = max(all_prices(dealing), key=abs, default=0)
        if abs(widest) > self._tas_range:
            price, problem = widest, f"beyond {price_text(self._tas_range)} either way"
        elif (odd := off_increment(dealing, self._tas_increment)) is not None:
            price, problem = odd, f"off the {price_text(self._tas_increment)} increment"
        else:
            return
        self._flag(
            "tas_price",
            "CFE Rule 1202(q)",
            dealing,
            f"has a TAS differential of {price_text(price)}, {problem}",
            differential=price_text(price),
        )
