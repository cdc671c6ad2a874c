"""The figures that the checks use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from typing import Any, Literal

from monitor.market.errors import InvalidInput
from monitor.market.prices import BEYOND, Price, parse_price
from monitor.market.section import Section, require
from monitor.market.symbols import EMINI, VX, product_name

MAX_BANDS = 50
_AN_HOUR_SECONDS = 3600
# Two ways to say one thing, so that either replaces both.
_REASONABILITY = {"reasonability", "reasonability_percent"}

# (the highest price in the band, its designated amount). The last band reaches `BEYOND`.
Bands = tuple[tuple[Price, Price], ...]


def checked_bands(bands: Sequence[tuple[Price | None, Price]]) -> Bands:
    """One test for the configured bands and for the desk's."""
    if not 1 <= len(bands) <= MAX_BANDS:
        raise InvalidInput(f"there must be from 1 to {MAX_BANDS} bands")
    if bands[-1][0] is not None or any(up_to is None for up_to, _ in bands[:-1]):
        raise InvalidInput("every band but the last needs up_to, and the last must have none")
    closed = tuple((BEYOND if up_to is None else up_to, amount) for up_to, amount in bands)
    if any(lower[0] >= higher[0] for lower, higher in pairwise(closed)):
        raise InvalidInput("up_to must rise from each band to the next")
    if not all(amount for _, amount in closed):
        raise InvalidInput("a band's amount must be above zero")
    return closed


def optional_price(figure: Decimal | None) -> Price | None:
    return None if figure is None else parse_price(figure)


@dataclass(frozen=True)
class ReasonabilityBand(Section):
    amount: Decimal
    up_to: Decimal | None = None


@dataclass(frozen=True)
class SurveillancePolicy(Section):
    """None keeps the rule set's figure. Where that has none either, there is no such check."""

    mode: Literal["background", "inline", "workers", "off"] = "background"
    # Rule 1202 is VX's own. Other products are held to its figures only if named here.
    products: tuple[str, ...] = (VX,)

    reasonability: tuple[ReasonabilityBand, ...] | None = None
    reasonability_percent: Decimal | None = None
    market_order_wait_seconds: float | None = None
    cutoff_seconds: float | None = None
    tas_cutoff_seconds: float | None = None
    tas_range: Decimal | None = None
    tas_increment: Decimal | None = None
    tas_block_increment: Decimal | None = None

    no_bust_percent: Decimal = Decimal(10)
    last_trade_seconds: float | None = None
    trigger_grace_seconds: float = 1
    close_grace_seconds: float = 1
    venue_grace_seconds: float = 5

    block_minimum: int = 200
    strip_minimum: int = 300
    strip_leg_minimum: int = 100
    spread_leg_minimum: int | None = None
    block_increment: Decimal | None = None

    accountability_all_months: int = 50_000
    accountability_from_friday: int = 30_000
    accountability_last_day: int = 10_000
    mini_weight: Decimal = Decimal("0.10")
    rvx_limit_all_months: int = 5_000
    rvx_limit_last_day: int = 2_500
    rvx_exempt_owners: tuple[str, ...] = ()
    snapshot_seconds: float = 1

    opening_increment: Decimal = Decimal("0.05")
    participation_percent: Decimal = Decimal(30)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None:
                continue
            if name.endswith("_seconds"):
                require(
                    0 <= value <= _AN_HOUR_SECONDS, f"{name} must be from 0 to {_AN_HOUR_SECONDS}"
                )
            elif name.endswith("_percent"):
                parse_price(value, name)
                require(value <= 100, f"{name} must be from 0 to 100")
            elif isinstance(value, int | Decimal):
                require(value > 0, f"{name} must be above zero")
                parse_price(value, name)
        require(EMINI not in self.rule_1202_products, "products must be CFE's, and ES is not")
        require(
            self.reasonability is None or self.reasonability_percent is None,
            "give reasonability or reasonability_percent, not both",
        )
        self.reasonability_bands()

    def over(self, figures: Mapping[str, Any]) -> "SurveillancePolicy":
        """With a rule set's figure wherever none is given."""
        given = {name for name, value in vars(self).items() if value is not None}
        if given & _REASONABILITY:
            given |= _REASONABILITY
        return replace(
            self, **{name: _figure(each) for name, each in figures.items() if name not in given}
        )

    @property
    def rule_1202_products(self) -> frozenset[str]:
        return frozenset(map(product_name, self.products))

    def reasonability_bands(self) -> Bands | None:
        if self.reasonability is None:
            return None
        return checked_bands(
            [
                (
                    None if band.up_to is None else parse_price(band.up_to, "up_to"),
                    parse_price(band.amount, "amount"),
                )
                for band in self.reasonability
            ]
        )


def _figure(value: Any) -> Any:
    """From the rule sets' table, where decimals are text so that they stay exact."""
    if isinstance(value, list):
        bands = ({name: Decimal(each) for name, each in band.items()} for band in value)
        return tuple(ReasonabilityBand(**band) for band in bands)
    return Decimal(value) if isinstance(value, str) else value
