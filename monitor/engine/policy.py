"""The settings that can change what the engine decides. The audit trail records them."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from monitor.engine.bounds import Bounds
from monitor.engine.products import ProductTerms
from monitor.engine.rulesets import RULE_SETS, RuleSet, family
from monitor.engine.surveillance_policy import SurveillancePolicy
from monitor.market.calendar import Calendar, Override
from monitor.market.mapping import Source
from monitor.market.prices import Price, parse_price
from monitor.market.section import Section, require
from monitor.market.symbols import KNOWN_ROOTS, VX, Roots, product_name
from monitor.market.vendors import Vendors

_A_WEEK_SECONDS = 7 * 86_400
_Resume = Literal["auto", "manual"]


def _require_durations(section: object, *names: str) -> None:
    for name in names:
        seconds = getattr(section, name)
        require(0 <= seconds <= _A_WEEK_SECONDS, f"{name} must be from 0 to {_A_WEEK_SECONDS}")


@dataclass(frozen=True)
class Thresholds(Section):
    """Points from the settlement. None keeps the rule set's."""

    first: Decimal | None = None
    second: Decimal | None = None


@dataclass(frozen=True)
class Resume(Section):
    price_move: _Resume = "auto"
    emini_limit: _Resume = "auto"
    market_decline: _Resume = "auto"

    def is_manual(self, rule: str) -> bool:
        return getattr(self, family(rule), "auto") == "manual"


@dataclass(frozen=True)
class DeskPolicy(Section):
    halt: Literal["auto", "confirm"] = "auto"
    confirm_seconds: float = 30
    resume: Resume = field(default_factory=Resume)

    def __post_init__(self) -> None:
        _require_durations(self, "confirm_seconds")


@dataclass(frozen=True)
class AlertPolicy(Section):
    """A duration of 0 turns its alert off."""

    near_percent: int = 80
    escalate_seconds: float = 120
    escalations: int = 3
    remind_seconds: float = 1800
    reference_lead_seconds: float = 1800
    stale_vx_seconds: float = 120
    stale_emini_seconds: float = 120
    stale_index_seconds: float = 30

    def __post_init__(self) -> None:
        require(1 <= self.near_percent <= 100, "near_percent must be from 1 to 100")
        require(0 <= self.escalations <= 100, "escalations must be from 0 to 100")
        _require_durations(self, *(name for name in vars(self) if name.endswith("_seconds")))


@dataclass(frozen=True)
class Policy(Section):
    rules: str = "cfe-2015"
    products: tuple[str, ...] | None = None
    level_3_until: Literal["next_session", "next_regular_open"] = "next_session"
    thresholds: Thresholds = field(default_factory=Thresholds)
    desk: DeskPolicy = field(default_factory=DeskPolicy)
    alerts: AlertPolicy = field(default_factory=AlertPolicy)
    surveillance: SurveillancePolicy = field(default_factory=SurveillancePolicy)
    calendar: tuple[Override, ...] = ()
    sources: tuple[Source, ...] = ()
    vendors: Vendors = field(default_factory=Vendors)
    # Naming a product here adds it to `products`.
    product: dict[str, ProductTerms] = field(default_factory=dict)
    bounds: Bounds = field(default_factory=Bounds)

    def __post_init__(self) -> None:
        require(
            self.rules in RULE_SETS,
            f"rules must be one of {', '.join(RULE_SETS)}, not {self.rules!r}",
        )
        for product in self.covered_products:
            require(re.fullmatch("[A-Z]{1,10}", product), f"{product!r} is no product code")
        require(VX in self.covered_products, "products must include VX")
        require(self.terms_of(VX).hours is None, "VX's hours are set in calendar, not in product")
        for product in self.covered_products:
            underlying = self.terms_of(product).underlying
            require(
                underlying is None or (underlying == VX != product),
                f"the underlying of {product} can only be VX, and VX has none",
            )
        if thresholds := self.price_move_thresholds:
            require(0 < thresholds[0] < thresholds[1], "thresholds need 0 < first < second")
        else:
            require(self.thresholds == Thresholds(), f"{self.rules} has no price-move thresholds")
        dates = [override.date for override in self.calendar]
        require(len(set(dates)) == len(dates), "calendar has two overrides for one date")
        Calendar(self.calendar)
        for product in self.surveillance.rule_1202_products:
            require(not self.terms_of(product).underlying, f"Rule 1202 does not cover {product}")
        # Filled in, so that the audit trail records every figure that was used.
        object.__setattr__(self, "surveillance", self.surveillance.over(self.rule_set.surveillance))
        self.roots.check()

    @property
    def rule_set(self) -> RuleSet:
        return RULE_SETS[self.rules]

    @property
    def covered_products(self) -> tuple[str, ...]:
        """The products that a market decline halts."""
        names = self.rule_set.products if self.products is None else self.products
        return tuple(dict.fromkeys(map(product_name, (*names, *self.product))))

    def terms_of(self, product: str) -> ProductTerms:
        given = {product_name(name): terms for name, terms in self.product.items()}
        defaults = self.rule_set.product.get(product, ProductTerms())
        return given.get(product, ProductTerms()).over(defaults)

    @property
    def roots(self) -> Roots:
        """The products whose symbols are accepted, and a user's spellings of them."""
        return Roots(KNOWN_ROOTS.union(self.covered_products), self.vendors)

    @property
    def price_move_thresholds(self) -> tuple[Price, Price] | None:
        terms, chosen = self.rule_set.price_move, self.thresholds
        if terms is None:
            return None
        first, second = terms.thresholds
        return (
            first if chosen.first is None else parse_price(chosen.first, "thresholds.first"),
            second if chosen.second is None else parse_price(chosen.second, "thresholds.second"),
        )
