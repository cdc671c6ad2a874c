"""Orders and trades in a contract that has stopped trading (Rule 1202(e))."""

from monitor.engine.context import Context
from monitor.engine.surveillance.evidence import Flagger
from monitor.market.activity import Dealing
from monitor.market.symbols import MINI_VX
from monitor.market.times import clock_text, in_chicago, ts_text


class ContractTerms:
    def __init__(self, context: Context, flagger: Flagger) -> None:
        policy = context.policy.surveillance
        self._expiries = context.expiries
        self._flag = flagger.flag
        self._expiring_as_vx = policy.rule_1202_products | {MINI_VX}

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
