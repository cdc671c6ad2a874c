"""The editions of CFE's rules that a user can choose between."""

import datetime
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from monitor.engine.products import ProductTerms
from monitor.market.prices import Price, parse_price
from monitor.market.symbols import RULE_417A_PRODUCTS
from monitor.market.times import MINUTE

PRICE_MOVE, MARKET_DECLINE, DISCRETION = "price_move", "market_decline", "discretion"
PRICE_MOVES = ("price_move_1", "price_move_2")
EMINI_LIMIT, PRICE_LIMIT = "emini_limit", "price_limit"
LEVELS = ("level_1", "level_2", "level_3")
MANUAL, UNDERLYING = "manual", "underlying"
HOLD_RULES = (*PRICE_MOVES, EMINI_LIMIT, *LEVELS, MANUAL, UNDERLYING)


def family(rule: str) -> str:
    """The paragraph of the rulebook that a hold's rule belongs to."""
    if rule in PRICE_MOVES:
        return PRICE_MOVE
    if rule in LEVELS:
        return MARKET_DECLINE
    return DISCRETION if rule == MANUAL else rule


@dataclass(frozen=True)
class PriceMoveTerms:
    thresholds: tuple[Price, Price]
    hold_ns: int


@dataclass(frozen=True)
class PriceLimitTerms:
    upper_percent: int
    lower_percent: int
    increment: Price


@dataclass(frozen=True)
class DealingTerms:
    """What differs in the checks of orders, trades and positions, and is no setting."""

    reasonability_of_spreads: bool = False
    market_orders_need_open_contract: bool = False
    # TAS ends at the first time, or on an early close the second; else so long before the close.
    settlement_times: Sequence[datetime.time] = ()
    tas_ends_seconds: int = 0
    tas_on_final_settlement_date: bool = False
    tas_spreads_one_to_one: bool = False
    options_by_delta: bool = False


@dataclass(frozen=True)
class RuleSet:
    name: str
    title: str
    products: tuple[str, ...]
    decline_hold_ns: int
    price_move: PriceMoveTerms | None
    price_limits: PriceLimitTerms | None
    emini_halts: bool
    product: dict[str, ProductTerms]
    dealing: DealingTerms
    # Defaults for the settings of that name.
    surveillance: dict[str, Any]
    citations: dict[str, str]

    def citation(self, rule: str, *, by_desk: bool = False) -> str:
        """The authority for a rule, or for the desk's changing what that rule did."""
        discretion = self.citations[DISCRETION]
        if by_desk:
            return "CFE Rule 417A(d) and Rule 418" if rule in LEVELS else discretion
        return self.citations.get(family(rule), discretion)


def _rule_set(name: str, table: dict[str, Any]) -> RuleSet:
    price_move = price_limits = None
    if move := table.get("price_move"):
        thresholds = parse_price(move["first"]), parse_price(move["second"])
        price_move = PriceMoveTerms(thresholds, move["minutes"] * MINUTE)
    if limits := table.get("price_limits"):
        price_limits = PriceLimitTerms(**{**limits, "increment": parse_price(limits["increment"])})
    return RuleSet(
        name=name,
        title=table["title"],
        products=tuple(table.get("products", RULE_417A_PRODUCTS)),
        decline_hold_ns=table["decline_minutes"] * MINUTE,
        price_move=price_move,
        price_limits=price_limits,
        emini_halts=table["emini_halts"],
        product={name: ProductTerms(**each) for name, each in table.get("product", {}).items()},
        dealing=DealingTerms(**table["dealing"]),
        surveillance=table["surveillance"],
        citations=table["citations"],
    )


_TABLES = tomllib.loads(files(__package__).joinpath("rulesets.toml").read_text("utf-8"))
RULE_SETS = {name: _rule_set(name, table) for name, table in _TABLES.items()}
