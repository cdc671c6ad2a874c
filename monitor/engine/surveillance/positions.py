"""Adds up each owner's accounts, and flags a breach of a level once, when it begins."""

from collections import Counter

from monitor.engine.alerts.findings import Findings
from monitor.engine.alerts.queue import WARNING
from monitor.engine.context import Context
from monitor.engine.rules.rulebook import MAX_SYMBOLS
from monitor.engine.surveillance.tiers import COUNTS_AS, Exposure, Tiers
from monitor.engine.surveillance_state import Holding
from monitor.market.activity import Position
from monitor.market.errors import InvalidInput
from monitor.market.origin import NO_ORIGIN, Origin, origin_fields
from monitor.market.symbols import RVX, label
from monitor.market.times import NEVER, optional_ts_text

MAX_POSITIONS = 120_000


class Positions:
    def __init__(self, context: Context, findings: Findings) -> None:
        self._context = context
        self._findings = findings
        self._state = context.state.surveillance
        self._tiers = Tiers(context)
        self._exempt = frozenset(context.policy.surveillance.rvx_exempt_owners)
        # Derived from the holdings, so that an update costs the same however many there are.
        self._nets: dict[str, dict[str, int]] = {}
        self._holders: Counter[str] = Counter()
        for holding in self._state.holdings.values():
            self._count(holding, 1)

    def check(self, position: Position) -> None:
        state, now, symbol = self._state, self._context.now, position.contract.symbol
        if position.contract.root not in COUNTS_AS or now >= self._tiers.expiry(symbol).settles:
            return
        key = f"{symbol} {position.account}"
        earlier = state.holdings.get(key)
        if earlier is None:
            self._admit(position)
        elif position.ts < earlier.ts:
            self._context.state.superseded += 1
            return
        else:
            self._drop(key)
        state.holdings[key] = holding = Holding(position.ts, position.owner, symbol, position.net)
        self._count(holding, 1)
        state.positions_due = min(state.positions_due, self._tiers.next_change(symbol, now))
        self._context.wake_at(state.positions_due)
        for owner in dict.fromkeys((position.owner, (earlier or holding).owner)):
            self._judge(owner, now, position.ts, position.origin)

    def review(self) -> None:
        state = self._state
        while (at := state.positions_due) <= self._context.now:
            for key, holding in list(state.holdings.items()):
                if self._tiers.expiry(holding.symbol).settles <= at:
                    self._drop(key)
            for owner in sorted({*self._nets, *state.breaches}):
                self._judge(owner, at, at, NO_ORIGIN)
            changes = (self._tiers.next_change(symbol, at) for symbol in self._holders)
            state.positions_due = min(changes, default=NEVER)
        self._context.wake_at(state.positions_due)

    def start_day(self) -> None:
        """A closed position is kept until now only so that an older report cannot revive it."""
        for key in [key for key, holding in self._state.holdings.items() if not holding.net]:
            self._drop(key)

    def _admit(self, position: Position) -> None:
        contract = position.contract
        if len(self._state.holdings) >= MAX_POSITIONS:
            raise InvalidInput(
                f"more than {MAX_POSITIONS:,} positions; that of account {position.account} in "
                f"{contract.label} is new"
            )
        if contract.symbol not in self._holders and len(self._holders) >= MAX_SYMBOLS:
            raise InvalidInput(
                f"positions in more than {MAX_SYMBOLS:,} contracts; {contract.label} is new"
            )

    def _drop(self, key: str) -> None:
        self._count(self._state.holdings.pop(key), -1)

    def _count(self, holding: Holding, sign: int) -> None:
        nets, symbol = self._nets.setdefault(holding.owner, {}), holding.symbol
        nets[symbol] = nets.get(symbol, 0) + sign * holding.net
        self._holders[symbol] += sign
        for counts in (nets, self._holders):
            if not counts[symbol]:
                del counts[symbol]
        if not nets:
            del self._nets[holding.owner]

    def _judge(self, owner: str, at: int, ts: int, origin: Origin) -> None:
        flagged, standing = self._state.breaches.pop(owner, []), []
        for exposure in self._tiers.exposures(self._nets.get(owner, {}), at):
            product, month, tier, net, _ = exposure
            if abs(net) <= tier.level or (product == RVX and owner in self._exempt):
                continue
            standing.append(f"{month.symbol if month else product} {tier.level} {_way(exposure)}")
            if standing[-1] not in flagged:
                self._flag(owner, exposure, max(ts, tier.starts), origin)
        if standing:
            self._state.breaches[owner] = standing

    def _flag(self, owner: str, exposure: Exposure, ts: int, origin: Origin) -> None:
        product, month, tier, net, by_contract = exposure
        kind, name, citation = (
            ("position_limit", "limit", "CFE Rule 2102(d)")
            if product == RVX
            else ("position_accountability", "accountability level", "CFE Rule 1202(d) and 1402(d)")
        )
        scope = f"the expiring {month.label}" if month else f"all {product} months"
        self._findings.flag(
            kind,
            WARNING,
            f"{owner} is net {_way(exposure)} {abs(net).normalize():,f} in {scope}, over the "
            f"{name} of {tier.level:,}",
            {
                "owner": owner,
                "symbol": month.label if month else None,
                "net": f"{net.normalize():f}",
                "level": tier.level,
                "tier_started": optional_ts_text(tier.starts or None),
                "contracts": [
                    {"symbol": label(symbol), "net": held} for symbol, held in by_contract.items()
                ],
                "origin": origin_fields(origin),
            },
            ts=ts,
            subject=owner,
            citation=citation,
            product=product,
        )


def _way(exposure: Exposure) -> str:
    return "long" if exposure.net > 0 else "short"
