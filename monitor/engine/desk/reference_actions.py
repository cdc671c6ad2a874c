"""The desk's entries of reference data. People mistype, so each is checked against the market."""

import datetime
from collections.abc import Iterable
from decimal import Decimal

from monitor.engine.bounds import is_in_scale
from monitor.engine.context import Context
from monitor.engine.data.prices import is_emini
from monitor.engine.data.reference import implied_close
from monitor.engine.desk.authority import DIRECTOR, SENIOR
from monitor.engine.desk.days import Days
from monitor.engine.desk.request import Request
from monitor.engine.rules.rulebook import Rulebook
from monitor.market.errors import InvalidInput
from monitor.market.events import IndexClose, Settlement
from monitor.market.prices import Price, price_text
from monitor.market.reading import read_levels
from monitor.market.times import in_chicago


class ReferenceActions:
    """Each public method is the command of that name, and returns what it did."""

    def __init__(self, context: Context, rules: Rulebook) -> None:
        self._context = context
        self._state = context.state
        self._rules = rules
        self._days = Days(context, rules)

    def set_settlement(self, request: Request) -> str:
        context, contract, price = self._context, request.contract(), request.price("price")
        symbol, day = contract.symbol, self._date(request, context.previous_session.day)
        if not context.calendar.is_business_day(day):
            raise InvalidInput(f"{day} is not a Business Day")
        if is_emini(symbol):
            raise InvalidInput(f"{contract.label} is an E-mini, and no rule reads its settlement")
        if not _is_forced(request, SENIOR):
            if context.expiries.trading_ends(contract) <= context.now:
                front = context.expiries.front_month(context.now).label
                raise InvalidInput(
                    f"{contract.label} has expired, and the front month is {front}. "
                    "If that is what you mean, a senior may add force"
                )
            quotes = (self._state.suspect_quotes.get(symbol), self._state.quotes.get(symbol))
            market = [side for quote in quotes if quote for side in (quote.bid, quote.ask) if side]
            before = self._rules.reference.last_settlement(symbol, day)
            scale = context.policy.bounds.vx_scale
            _require_in_scale(price, market, before.price if before else None, scale, SENIOR)
        origin = request.command.origin
        self._rules.apply(Settlement(context.now, symbol, day, price, origin, by_desk=True))
        return f"set the {contract.label} settlement of {day} to {price_text(price)}"

    def set_close(self, request: Request) -> str:
        calendar, value = self._context.calendar, request.price("value")
        day = self._date(request, calendar.previous_stock_day(self._state.day.date))
        if not calendar.is_stock_day(day):
            raise InvalidInput(f"the stock market is closed on {day}")
        self._check_close(request, value)
        origin = request.command.origin
        self._rules.apply(IndexClose(self._context.now, day, value, origin, by_desk=True))
        return f"set the S&P 500 close of {day} to {price_text(value)}"

    def set_levels(self, request: Request) -> str:
        levels = read_levels(request)
        # Any of the three may be the one that is mistyped.
        for value in (implied_close(levels), *levels[1:]):
            self._check_close(request, value)
        with self._days.changing(request) as day:
            day.levels = levels
        if self._days.is_today(day):
            self._rules.index.judge_again(request.ts, is_correction=True)
        listed = ", ".join(map(price_text, levels))
        return f"set the levels to {listed} {self._days.lapsing(request, day)}"

    def _check_close(self, request: Request, value: Price) -> None:
        if _is_forced(request, DIRECTOR):
            return
        state, levels = self._state, self._rules.reference.levels()
        market = [index.value for index in (state.suspect_index, state.index) if index]
        last_close = state.closes[max(state.closes)].value if state.closes else None
        scale = self._context.policy.bounds.index_scale
        _require_in_scale(value, market, levels.close if levels else last_close, scale, DIRECTOR)

    def _date(self, request: Request, in_use: datetime.date) -> datetime.date:
        """By default the date whose price the rules are using."""
        day = request.date("date") if request.has("date") else in_use
        if day < in_use:
            raise InvalidInput(f"no rule uses a price of {day} any more; they use {in_use}")
        if day > in_chicago(self._context.now).date():
            raise InvalidInput(f"{day} is in the future")
        return day


def _is_forced(request: Request, least: str) -> bool:
    if forced := request.flag("force"):
        request.require_role(least, "add force")
    return forced


def _require_in_scale(
    price: Price, market: Iterable[Price], before: Price | None, scale: Decimal, forcer: str
) -> None:
    """Hold an entry against the latest market prices, or with none against the last reference."""
    name, known = "latest market price", list(market)
    if not known:
        name, known = "previous reference price", [before] if before else []
    if known and not any(is_in_scale(price, each, scale) for each in known):
        raise InvalidInput(
            f"{price_text(price)} is out of scale with the {name}, {price_text(known[0])}. "
            f"If it is right, a {forcer} may add force"
        )
