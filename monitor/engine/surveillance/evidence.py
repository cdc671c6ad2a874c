"""What every finding about an order, trade, opening or allocation says of its record."""

from typing import Any

from monitor.engine.alerts.findings import Findings
from monitor.engine.alerts.queue import WARNING
from monitor.market.activity import Dealing, InContract, Order, Trade
from monitor.market.legs import Leg
from monitor.market.origin import origin_fields
from monitor.market.prices import Price, price_text
from monitor.market.symbols import Contract


def signed_text(price: Price | None) -> str | None:
    """For prices of which zero is a real one: differentials and spreads."""
    return None if price is None else price_text(price)


def leg_prices(dealing: Dealing) -> list[tuple[Leg, Price]]:
    """Each price that is a contract's own, as against a spread's or a differential."""
    if dealing.tas:
        return []
    if dealing.is_outright and dealing.price is not None:
        return [(dealing.legs[0], dealing.price)]
    return [(leg, leg.price) for leg in dealing.legs if leg.price is not None]


def priced(dealing: Dealing, contract: Contract, price: Price) -> str:
    lead = "is" if dealing.is_outright else f"has its {contract.label} leg"
    return f"{lead} at {price_text(price)}"


def off_increment(dealing: Dealing, increment: Price) -> Price | None:
    """The first of its prices that is no multiple of `increment`."""
    return next((price for price in all_prices(dealing) if price % increment), None)


def all_prices(dealing: Dealing) -> list[Price]:
    prices = (dealing.price, *(leg.price for leg in dealing.legs))
    return [price for price in prices if price is not None]


class Flagger:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    def flag(
        self,
        kind: str,
        citation: str,
        record: InContract,
        predicate: str,
        severity: str = WARNING,
        **evidence: Any,
    ) -> None:
        """`predicate` completes a sentence that begins "Order o1 in VX/Z5"."""
        noun, facts = type(record).__name__, _facts(record)
        name = f"{noun} {record.id}" if record.id else noun
        self._findings.flag(
            kind,
            severity,
            f"{name} in {facts['symbol']} {predicate}",
            {**facts, **evidence, "origin": origin_fields(record.origin)},
            ts=record.ts,
            subject=record.id or str(facts),
            citation=citation,
            product=record.contract.product,
        )


def _facts(record: InContract) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "record": type(record).__name__.lower(),
        "id": record.id,
        "symbol": record.contract.label,
    }
    if not isinstance(record, Dealing):
        return facts
    facts |= {"price": signed_text(record.price), "tas": record.tas}
    if record.is_outright:
        facts["quantity"] = record.legs[0].quantity
    else:
        joint = " + " if record.is_strip else " - "
        facts["symbol"] = joint.join(leg.contract.label for leg in record.legs)
        facts["legs"] = [
            {
                "symbol": leg.contract.label,
                "side": leg.side,
                "ratio": leg.ratio,
                "quantity": leg.quantity,
                "price": signed_text(leg.price),
            }
            for leg in record.legs
        ]
    if isinstance(record, Order):
        facts |= {"side": record.side, "order_type": record.order_type, "tif": record.tif}
    elif isinstance(record, Trade):
        facts["trade_kind"] = record.kind
    return facts
