"""The desk's changes to a Business Day's parameters."""

from monitor.engine.context import Context
from monitor.engine.desk.days import Days
from monitor.engine.desk.halt_actions import products_named
from monitor.engine.desk.request import Request
from monitor.engine.rules.price_limits import DROPPED
from monitor.engine.rules.rulebook import Rulebook
from monitor.engine.rulesets import PRICE_LIMIT
from monitor.engine.surveillance.checks import Surveillance
from monitor.market.calendar import EXTENDED, REGULAR
from monitor.market.calendar.session import in_order, parse_period
from monitor.market.errors import InvalidInput
from monitor.market.prices import price_text


class ParameterActions:
    """Each public method is the command of that name, and returns what it did."""

    def __init__(self, context: Context, rules: Rulebook, surveillance: Surveillance) -> None:
        self._surveillance = surveillance
        self._context = context
        self._rules = rules
        self._days = Days(context, rules)

    def set_thresholds(self, request: Request) -> str:
        with self._days.changing(request) as day:
            current = self._rules.price_move.thresholds(day)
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
            day.thresholds = first, second
        if self._days.is_today(day):
            self._rules.vx.judge_again(request.ts)
        points = f"{price_text(first)} and {price_text(second)} points"
        return f"set the thresholds to {points} {self._days.lapsing(request, day)}"

    def set_price_limits(self, request: Request) -> str:
        """`above` and `below` are percentages of the settlement. `on` false drops the limits."""
        terms = self._context.rule_set.price_limits
        if terms is None:
            raise InvalidInput(f"{self._context.rule_set.name} has no price limits")
        if not any(map(request.has, ("above", "below", "on"))):
            raise InvalidInput("give above, below or on")
        with self._days.changing(request) as day:
            current = self._rules.price_limits.percents(day)
            lower, upper = (
                (terms.lower_percent, terms.upper_percent) if current == DROPPED else current
            )
            lower = 100 - request.integer("below", 1, 99) if request.has("below") else lower
            upper = 100 + request.integer("above", 1, 1000) if request.has("above") else upper
            day.price_limits = (lower, upper) if request.flag("on", default=True) else DROPPED
        day.alerted = {key: True for key in day.alerted if not key.startswith(f"{PRICE_LIMIT}:")}
        if self._days.is_today(day):
            self._rules.vx.judge_limits_again()
        lapsing = self._days.lapsing(request, day)
        if day.price_limits == DROPPED:
            return f"dropped the price limits {lapsing}"
        return f"set the price limits to {upper - 100}% above and {100 - lower}% below {lapsing}"

    def set_hours(self, request: Request) -> str:
        """`regular` is one span or "none", `extended` a list. What is left out stays."""
        context = self._context
        given = [kind for kind in (EXTENDED, REGULAR) if request.has(kind)]
        if not given:
            raise InvalidInput("give regular hours, extended hours or both")
        with self._days.changing(request) as day:
            periods = [each for each in context.session_of(day).periods if each.kind not in given]
            said = []
            for kind in given:
                value = request.values[kind]
                spans = [] if value == "none" else value if isinstance(value, list) else [value]
                if kind == REGULAR and len(spans) > 1:
                    raise InvalidInput("regular hours are one period")
                periods += [parse_period(kind, day.date, span) for span in spans]
                said.append(f"{kind} {', '.join(spans) or 'none'}")
            hours = in_order(periods)
            begins = context.previous_session.end if self._days.is_today(day) else context.day_ends
            if (
                hours[0].start < begins
                or hours[-1].end > context.calendar.next_session(day.date).start
            ):
                raise InvalidInput("the hours overlap another Business Day's session")
            day.hours = hours
        return f"set the hours to {'; '.join(said)} {self._days.lapsing(request, day)}"

    def set_reasonability(self, request: Request) -> str:
        with self._days.changing(request) as day:
            done = self._surveillance.set_reasonability(request, day)
        return f"{done} {self._days.lapsing(request, day)}"

    def fast_market(self, request: Request) -> str:
        products, declared = (
            products_named(request, self._context),
            request.flag("on", default=True),
        )
        with self._days.changing(request) as day:
            others = [product for product in day.fast_markets if product not in products]
            day.fast_markets = [*others, *products] if declared else others
        if not declared:
            return f"ended a fast market in {', '.join(products)}"
        return f"declared a fast market in {', '.join(products)} {self._days.lapsing(request, day)}"
