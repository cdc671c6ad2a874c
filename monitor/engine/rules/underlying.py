"""CFE Rule 2602(l)(iii): options on VX futures are halted during any halt in VX."""

from monitor.engine.context import Context
from monitor.engine.records import Evidence
from monitor.engine.rules.holds import Holds
from monitor.engine.rulesets import LEVELS, UNDERLYING
from monitor.engine.state import Hold, Trigger
from monitor.market.symbols import VX


class Underlying:
    def __init__(self, context: Context, holds: Holds) -> None:
        self._context = context
        self._holds = holds
        self._options = [
            product for product in context.products if context.policy.terms_of(product).underlying
        ]

    def causes(self) -> list[Hold]:
        """VX's holds. Rule 417A halts the options itself, for their own length of time."""
        return [hold for hold in self._holds.on(VX) if hold.rule not in LEVELS]

    def place(self) -> None:
        free = [product for product in self._options if not self._holds.find(product, UNDERLYING)]
        if free and (causes := self.causes()):
            cause = causes[0]
            reason = f"The underlying, VX, is halted: {cause.trigger.reason}"
            evidence = {
                "underlying": VX,
                "underlying_halt": cause.id,
                "underlying_rule": cause.rule,
            }
            trigger = Trigger(UNDERLYING, cause.trigger.ts, reason, evidence)
            self._holds.place(dict.fromkeys(free), trigger, "The halt in VX has ended")

    def lift(self, evidence: Evidence | None = None, *, voided: bool = False) -> None:
        """Lift the hold with the last of its causes."""
        if not self.causes():
            holds = [hold for hold in self._context.state.holds if hold.rule == UNDERLYING]
            self._holds.lift(holds, evidence=evidence, voided=voided)
