"""The levels that apply to a position, and when (Rules 1202(d), 1402(d) and 2102(d))."""

from collections.abc import Iterator, Mapping
from datetime import time, timedelta
from decimal import Decimal
from typing import NamedTuple

from monitor.engine.context import Context
from monitor.market.activity import ONE_FUTURE
from monitor.market.symbols import MINI_VX, RVX, VX, Contract, contract_of
from monitor.market.times import chicago_ns

# The product whose levels each product counts towards.
COUNTS_AS = {VX: VX, MINI_VX: VX, RVX: RVX}

_FRIDAY = 4
# The final settlement value comes from that morning's opening prices.
_SETTLES = time(8, 30)


class Tier(NamedTuple):
    starts: int
    level: int


class Expiry(NamedTuple):
    tiers: tuple[Tier, ...]
    settles: int


class Exposure(NamedTuple):
    """An owner's net in a product's expiring `month`, or with None over all months.

    `by_contract` counts millionths of a contract, as deltas do.
    """

    product: str
    month: Contract | None
    tier: Tier
    net: Decimal
    by_contract: dict[str, int]


class Tiers:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._policy = policy = context.policy.surveillance
        self._all_months = {VX: policy.accountability_all_months, RVX: policy.rvx_limit_all_months}
        self._expiries: dict[str, Expiry] = {}
        lowest = min(
            *self._all_months.values(),
            policy.accountability_from_friday,
            policy.accountability_last_day,
            policy.rvx_limit_last_day,
        )
        self._harmless = int(lowest * ONE_FUTURE / max(policy.mini_weight, Decimal(1)))

    def may_reach_a_level(self, nets: Mapping[str, int]) -> bool:
        return sum(map(abs, nets.values())) > self._harmless

    def expiry(self, symbol: str) -> Expiry:
        if symbol not in self._expiries:
            self._expiries[symbol] = self._work_out(contract_of(symbol))
        return self._expiries[symbol]

    def next_change(self, symbol: str, after: int) -> int:
        tiers, settles = self.expiry(symbol)
        return min((tier.starts for tier in tiers if tier.starts > after), default=settles)

    def exposures(self, nets: Mapping[str, int], at: int) -> Iterator[Exposure]:
        """Each sum of one owner's nets that has a level at `at`, with the tightest such level."""
        groups: dict[tuple[str, Contract | None, Tier], dict[str, int]] = {}
        for symbol, net in sorted(nets.items()):
            contract = contract_of(symbol)
            product = COUNTS_AS[contract.root]
            groups.setdefault((product, None, Tier(0, self._all_months[product])), {})[symbol] = net
            if started := [tier for tier in self.expiry(symbol).tiers if tier.starts <= at]:
                month = Contract(product, contract.year, contract.month)
                tightest = min(started, key=lambda tier: tier.level)
                groups.setdefault((product, month, tightest), {})[symbol] = net
        for key, held in groups.items():
            total = sum((self._weight(symbol) * net for symbol, net in held.items()), Decimal(0))
            yield Exposure(*key, total / ONE_FUTURE, held)

    def _weight(self, symbol: str) -> Decimal:
        return self._policy.mini_weight if contract_of(symbol).root == MINI_VX else Decimal(1)

    def _work_out(self, contract: Contract) -> Expiry:
        calendar, policy = self._context.calendar, self._policy
        day = self._context.expiries.final_settlement_date(contract)
        last_day = calendar.previous_session(day).start
        friday = calendar.session(day - timedelta(days=(day.weekday() - _FRIDAY) % 7 or 7)).start
        tiers: tuple[Tier, ...] = ()
        if contract.root == RVX:
            tiers = (Tier(last_day, policy.rvx_limit_last_day),)
        elif not contract.week:
            tiers = (
                Tier(friday, policy.accountability_from_friday),
                Tier(last_day, policy.accountability_last_day),
            )
        return Expiry(tiers, chicago_ns(day, _SETTLES))
