"""The desk's changes to a Business Day's parameters and reference data."""

import datetime

from monitor.engine.context import Context
from monitor.engine.desk.halt_actions import products_named
from monitor.engine.desk.request import Request
from monitor.engine.rules.rulebook import Rulebook
from monitor.market.calendar import EXTENDED, REGULAR
from monitor.market.calendar.session import in_order, parse_period
from monitor.market.errors import InvalidInput
from monitor.market.events import IndexClose, Settlement
from monitor.market.prices import price_text
from monitor.market.reading import read_levels
from monitor.market.times import in_chicago


class ParameterActions:
    """Each public method is the command of that name, and returns what it did."""

    def __init__(self, context: Context, rules: Rulebook) -> None:
        self._context = context
        self._state = context.state
        self._rules = rules

    def set_thresholds(self, request: Request) -> str:
        current = self._rules.price_move.thresholds()
        if current is None:
            raise InvalidInput(f"{self._context.rule_set.name} has no price-move thresholds")
        if not request.has("first") and not request.has("second"):
            raise InvalidInput("give first, second or both")
        first = request.price("first") if request.has("first") else current[0]
        second = request.price("second") if request.has("second") else current[1]
        if first > second:
            raise InvalidInput(
                f"first ({price_text(first)}) must not be above second ({price_text(second)})"
            )
        self._state.day.thresholds = first, second
        self._rules.price_move.judge_standing_quote(request.ts)
        return f"set the thresholds to {price_text(first)} and {price_text(second)} points"

    def set_levels(self, request: Request) -> str:
        self._state.day.levels = levels = read_levels(request)
        self._rules.market_decline.judge_standing_value(request.ts)
        return f"set the levels to {', '.join(map(price_text, levels))}"

    def set_hours(self, request: Request) -> str:
        """`regular` is one span or "none", `extended` a list. What is left out stays."""
        context, day = self._context, self._state.day.date
        given = [kind for kind in (EXTENDED, REGULAR) if request.has(kind)]
        if not given:
            raise InvalidInput("give regular hours, extended hours or both")
        periods = [period for period in context.session.periods if period.kind not in given]
        said = []
        for kind in given:
            value = request.values[kind]
            spans = [] if value == "none" else value if isinstance(value, list) else [value]
            if kind == REGULAR and len(spans) > 1:
                raise InvalidInput("regular hours are one period")
            periods += [parse_period(kind, day, span) for span in spans]
            said.append(f"{kind} {', '.join(spans) or 'none'}")
        hours = in_order(periods)
        before, after = context.previous_session, context.calendar.next_session(day)
        if hours[0].start < before.end or hours[-1].end > after.start:
            raise InvalidInput("the hours overlap another Business Day's session")
        self._state.day.hours = hours
        return f"set the hours of {day}: {'; '.join(said)}"

    def fast_market(self, request: Request) -> str:
        products, day = products_named(request, self._context), self._state.day
        declared = request.flag("on", default=True)
        others = [product for product in day.fast_markets if product not in products]
        day.fast_markets = [*others, *products] if declared else others
        return f"{'declared' if declared else 'ended'} a fast market in {', '.join(products)}"

    def set_settlement(self, request: Request) -> str:
        contract, price = request.contract(), request.price("price")
        day = self._date(request, self._context.previous_session.day)
        if not self._context.calendar.is_business_day(day):
            raise InvalidInput(f"{day} is not a Business Day")
        origin = request.command.origin
        self._rules.apply(Settlement(self._context.now, contract.symbol, day, price, origin))
        return f"set the {contract.label} settlement of {day} to {price_text(price)}"

    def set_close(self, request: Request) -> str:
        calendar, value = self._context.calendar, request.price("value")
        day = self._date(request, calendar.previous_stock_day(self._state.day.date))
        if not calendar.is_stock_day(day):
            raise InvalidInput(f"the stock market is closed on {day}")
        self._rules.apply(IndexClose(self._context.now, day, value, request.command.origin))
        return f"set the S&P 500 close of {day} to {price_text(value)}"

    def _date(self, request: Request, in_use: datetime.date) -> datetime.date:
        """By default the date whose price the rules are using."""
        day = request.date("date") if request.has("date") else in_use
        if day < in_use:
            raise InvalidInput(f"no rule uses a price of {day} any more; they use {in_use}")
        if day > in_chicago(self._context.now).date():
            raise InvalidInput(f"{day} is in the future")
        return day
