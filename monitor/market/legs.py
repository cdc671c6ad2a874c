"""The contracts that an order or trade is in: one, or the legs of a spread or a strip."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from math import gcd

from monitor.market.errors import InvalidInput
from monitor.market.fields import Fields
from monitor.market.prices import Price
from monitor.market.symbols import (
    LEG_SEPARATOR,
    LEG_SUFFIX,
    TAS_VX,
    Contract,
    as_key,
    parse_legs,
    plain_symbol,
    symbol_text,
)
from monitor.market.times import utc_year, year_start

BUY, SELL = "buy", "sell"
MAX_LEGS = 40

_SIDES = {BUY: BUY, SELL: SELL, "b": BUY, "s": SELL, "bid": BUY, "ask": SELL, "offer": SELL}


@dataclass(frozen=True, slots=True)
class Leg:
    """`side` is what the buyer of the whole does in this contract. A TAS symbol is its future."""

    contract: Contract
    side: str = BUY
    ratio: int = 1
    quantity: int | None = None
    price: Price | None = None

    @property
    def weight(self) -> int:
        """What the leg's price is multiplied by in the price of the whole."""
        return self.ratio if self.side == BUY else -self.ratio


def read_side(fields: Fields) -> str:
    return _SIDES[fields.choice("side", _SIDES)]


def future_of(contract: Contract) -> Contract:
    return Contract(contract.product, contract.year, contract.month, contract.week)


def read_legs(fields: Fields) -> tuple[tuple[Leg, ...], bool]:
    """The legs, from `legs` or else from `symbol`, and whether they trade at settlement."""
    if fields.values.get("legs") not in (None, []):
        return _legs_of(fields, fields.objects("legs", MAX_LEGS))
    symbol = symbol_text(fields.required("symbol"))
    lot, is_tas_symbol = _lot_of(symbol, utc_year(fields.ts), as_key(fields.roots))
    tas, whole = fields.flag("tas") or is_tas_symbol, _quantity(fields)
    legs = [
        Leg(leg.contract, leg.side, leg.ratio, whole and leg.quantity and whole * leg.quantity)
        for leg in lot
    ]
    return tuple(legs), tas


def _quantity(fields: Fields) -> int | None:
    return fields.integer("quantity", 1) if fields.has("quantity") else None


@lru_cache(maxsize=4096)
def _lot_of(symbol: str, year: int, roots: Collection[str]) -> tuple[tuple[Leg, ...], bool]:
    """The legs of one lot. A symbol such as `VX/N6:1:S - VX/Q6:1:B` says the same as `legs`."""
    lot = Fields({"quantity": 1}, year_start(year), roots)
    contracts, plain = parse_legs(symbol, lot.ts, roots), plain_symbol(symbol, roots)
    entries = []
    for contract, part in zip(contracts, LEG_SEPARATOR.split(plain), strict=True):
        values = {"symbol": contract.symbol}
        if suffix := LEG_SUFFIX.search(part):
            values |= {"ratio": suffix[1], "side": suffix[2]}
        elif "-" not in plain:
            values["side"] = BUY
        entries.append(Fields(values, lot.ts, roots))
    return _legs_of(lot, entries)


def _legs_of(fields: Fields, entries: list[Fields]) -> tuple[tuple[Leg, ...], bool]:
    contracts = [entry.contract() for entry in entries]
    tas = fields.flag("tas") or any(contract.root == TAS_VX for contract in contracts)
    ratios, quantities = _sizes(entries, "ratio"), _sizes(entries, "quantity")
    whole = _quantity(fields)
    unit = gcd(*quantities) if all(quantities) else whole
    # With no side anywhere it is CFE's calendar spread: sell the first month, buy the second.
    sided = any(each.has("side") for each in entries) or min(*ratios, *quantities) < 0
    legs = []
    for place, entry in enumerate(entries):
        sold = min(ratios[place], quantities[place]) < 0 if sided else place % 2 == 0
        side = read_side(entry) if entry.has("side") else SELL if sold else BUY
        quantity = abs(quantities[place])
        ratio = abs(ratios[place]) or (unit and quantity // unit) or 1
        read_price = entry.signed_price if tas else entry.price
        legs.append(
            Leg(
                future_of(contracts[place]),
                side if len(entries) > 1 else BUY,
                ratio if len(entries) > 1 else 1,
                quantity or (whole and whole * ratio),
                read_price("price") if entry.has("price") else None,
            )
        )
    return tuple(legs), tas


def _sizes(entries: list[Fields], name: str) -> list[int]:
    """Signed, and 0 where none is given."""
    sizes = [entry.integer(name) if entry.has(name) else 0 for entry in entries]
    if any(entry.has(name) and not size for entry, size in zip(entries, sizes, strict=True)):
        raise InvalidInput(f"a leg's {name} is zero")
    return sizes
