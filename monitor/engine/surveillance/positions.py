"""Adds up each owner's accounts, and flags a breach of a level once, when it begins.

An owner's positions that share a stamp are one snapshot, such as the two legs of a spread. It is
judged when a later one begins, or when no more of that stamp have come for a time.
"""

from collections import Counter
from itertools import chain
from typing import Any

from monitor.engine.alerts.findings import Findings
from monitor.engine.alerts.queue import WARNING
from monitor.engine.context import Context
from monitor.engine.data.prices import MAX_SYMBOLS
from monitor.engine.surveillance.tiers import COUNTS_AS, Exposure, Tiers
from monitor.engine.surveillance_state import Holding, Snapshot
from monitor.market.activity import ONE_FUTURE, Position
from monitor.market.errors import InvalidInput
from monitor.market.origin import NO_ORIGIN, Origin, origin_fields
from monitor.market.symbols import RVX, label
from monitor.market.times import MILLISECOND, NEVER, SECOND, optional_ts_text

# With the longest names, a daemon and its background worker then need about 300 MB.
MAX_POSITIONS = 110_000
# Snapshots fall due together, since each step of the clock reviews the whole engine.
_DUE_STEP_NS = 100 * MILLISECOND


class Positions:
    def __init__(self, context: Context, findings: Findings) -> None:
        self._context = context
        self._findings = findings
        self._state = context.state.surveillance
        self._tiers = Tiers(context)
        self._exempt = frozenset(context.policy.surveillance.rvx_exempt_owners)
        self._wait_ns = round(context.policy.surveillance.snapshot_seconds * SECOND)
        # Derived from the state, so that an update costs the same however many there are.
        self._waiting = {
            owner: ts for ts, each in self._state.snapshots.items() for owner in each.owners
        }
        # By owner: symbols and nets in turn, which take a third of a small dictionary's memory.
        self._nets: dict[str, tuple[Any, ...]] = {}
        self._holders: Counter[str] = Counter()
        for holding in self._state.holdings.values():
            self._count(holding, 1)

    def check(self, position: Position) -> None:
        state, now, symbol = self._state, self._context.now, position.contract.symbol
        if position.contract.root not in COUNTS_AS or now >= self._tiers.expiry(symbol).settles:
            return
        key = self._key(position)
        earlier = state.holdings.get(key)
        if earlier is None:
            self._admit(position)
        elif position.ts < earlier.ts:
            self._context.state.superseded += 1
            return
        owners = dict.fromkeys((position.owner, (earlier or position).owner))
        for owner in owners:
            if self._waiting.get(owner, NEVER) < position.ts:
                self._end_snapshot(owner)
        if earlier:
            self._drop(key)
        holding = Holding(position.ts, position.owner, symbol, position.net, position.delta)
        state.holdings[key] = holding
        self._count(holding, 1)
        state.positions_due = min(state.positions_due, self._tiers.next_change(symbol, now))
        self._context.wake_at(state.positions_due)
        for owner in owners:
            self._await_snapshot(owner, position)

    def end_snapshots(self, due_by: int = NEVER) -> None:
        for snapshot in [each for each in self._state.snapshots.values() if each.due <= due_by]:
            for owner in list(snapshot.owners):
                self._end_snapshot(owner)

    def review(self) -> None:
        state = self._state
        # A snapshot is judged as things stood, before a tier starts or a contract settles.
        self.end_snapshots(NEVER if state.positions_due <= self._context.now else self._context.now)
        self._context.wake_at(*(snapshot.due for snapshot in state.snapshots.values()))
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

    def _key(self, position: Position) -> str:
        symbol, rule_set = position.contract.symbol, self._context.rule_set
        if not rule_set.dealing.options_by_delta and (
            position.option or position.delta != ONE_FUTURE
        ):
            raise InvalidInput(f"a position in an option, and {rule_set.name} has no options")
        series = f":{position.option!r}" if position.option else ""
        return f"{symbol}{series} {position.account}"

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

    def _await_snapshot(self, owner: str, position: Position) -> None:
        """Most owners are too small to reach any level, and cost nothing more."""
        state, now = self._state, self._context.now
        ts = self._waiting.get(owner, position.ts)
        if (
            owner in self._waiting
            or owner in state.breaches
            or self._tiers.may_reach_a_level(self._nets_of(owner))
        ):
            self._waiting[owner] = ts
            state.snapshots.setdefault(ts, Snapshot(NEVER)).owners[owner] = position.origin
        if snapshot := state.snapshots.get(ts):
            snapshot.due = max(now + 1, (now + self._wait_ns) // _DUE_STEP_NS * _DUE_STEP_NS)
            self._context.wake_at(snapshot.due)

    def _end_snapshot(self, owner: str) -> None:
        ts, snapshots = self._waiting.pop(owner), self._state.snapshots
        origin = snapshots[ts].owners.pop(owner)
        if not snapshots[ts].owners:
            del snapshots[ts]
        self._judge(owner, min(self._context.now, self._state.positions_due - 1), ts, origin)

    def _drop(self, key: str) -> None:
        self._count(self._state.holdings.pop(key), -1)

    def _nets_of(self, owner: str) -> dict[str, int]:
        flat = self._nets.get(owner, ())
        return dict(zip(flat[::2], flat[1::2], strict=True))

    def _count(self, holding: Holding, sign: int) -> None:
        nets, symbol = self._nets_of(holding.owner), holding.symbol
        nets[symbol] = nets.get(symbol, 0) + sign * holding.net * holding.delta
        self._holders[symbol] += sign
        for counts in (nets, self._holders):
            if not counts[symbol]:
                del counts[symbol]
        if nets:
            self._nets[holding.owner] = tuple(chain.from_iterable(nets.items()))
        else:
            self._nets.pop(holding.owner, None)

    def _judge(self, owner: str, at: int, ts: int, origin: Origin) -> None:
        flagged, standing = self._state.breaches.pop(owner, []), []
        for exposure in self._tiers.exposures(self._nets_of(owner), at):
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
                    {"symbol": label(symbol), "net": _futures(held)}
                    for symbol, held in by_contract.items()
                ],
                "origin": origin_fields(origin),
            },
            ts=ts,
            subject=owner,
            citation=citation,
            product=product,
        )


def _futures(millionths: int) -> float:
    return millionths / ONE_FUTURE if millionths % ONE_FUTURE else millionths // ONE_FUTURE


def _way(exposure: Exposure) -> str:
    return "long" if exposure.net > 0 else "short"
