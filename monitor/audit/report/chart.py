"""The geometry of a report's charts. The template draws it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from monitor.audit.report.digest import Halt
from monitor.engine.context import Record
from monitor.engine.rulesets import LEVELS, PRICE_MOVES
from monitor.market.symbols import VX
from monitor.market.times import HOUR, MINUTE, in_chicago, parse_ts

WIDTH, HEIGHT = 900, 290
LEFT, RIGHT, TOP, BOTTOM = 52, 750, 22, 264
_LABEL_HEIGHT, _NUMBER_WIDTH = 13, 16
_TIME_STEPS = (*(n * MINUTE for n in (1, 2, 5, 10, 15, 30)), *(n * HOUR for n in (1, 2, 3, 6, 12)))

# A value holds until the next point. None breaks the line.
Points = list[tuple[int, float | None]]


class Line(NamedTuple):
    style: str
    path: str
    label: str
    label_y: float


class Band(NamedTuple):
    x: float
    width: float
    number: int | None


@dataclass
class Chart:
    title: str
    lines: list[Line]
    bands: list[Band]
    triggers: list[tuple[float, float, str]]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


class _Series(NamedTuple):
    style: str
    name: str
    points: Points


def day_charts(samples: Sequence[Record], halts: Sequence[Halt]) -> list[Chart]:
    """One Business Day's charts. A halt's number is its place in `halts`."""
    charts = []
    if quoted := [each for each in samples if each["bid"] or each["ask"]]:
        symbols = ", then ".join(dict.fromkeys(each["symbol"] for each in quoted))
        title = f"Front month ({symbols}) against its thresholds"
        charts.append(_chart(title, list(_front_month(quoted)), samples, halts, PRICE_MOVES))
    if indexed := [each for each in samples if each["index"]]:
        title = "S&P 500 against its levels"
        charts.append(_chart(title, list(_index(indexed)), indexed, halts, LEVELS))
    return charts


def _points(samples: Sequence[Record], value_of: Callable[[Record], str | float | None]) -> Points:
    values = ((parse_ts(each["ts"]), value_of(each)) for each in samples)
    return [(ts, None if value is None else float(value)) for ts, value in values]


def _threshold(place: int, sign: int) -> Callable[[Record], float | None]:
    def value_of(sample: Record) -> float | None:
        if not sample["settlement"] or len(sample["thresholds"]) <= place:
            return None
        price = float(sample["settlement"]) + sign * float(sample["thresholds"][place])
        return price if price > 0 else None

    return value_of


def _level(place: int) -> Callable[[Record], str | None]:
    return lambda sample: sample["levels"][place] if sample["levels"] else None


def _front_month(samples: Sequence[Record]) -> Iterator[_Series]:
    yield _Series("reference", "Settlement", _points(samples, lambda each: each["settlement"]))
    for place, name in enumerate(("1st", "2nd")):
        for sign, way in ((1, "up"), (-1, "down")):
            yield _Series("threshold", f"{name} {way}", _points(samples, _threshold(place, sign)))
    yield _Series("ask", "Ask", _points(samples, lambda each: each["ask"]))
    yield _Series("price", "Bid", _points(samples, lambda each: each["bid"]))


def _index(samples: Sequence[Record]) -> Iterator[_Series]:
    for place in range(len(LEVELS)):
        yield _Series("threshold", f"Level {place + 1}", _points(samples, _level(place)))
    yield _Series("price", "Index", _points(samples, lambda each: each["index"]))


class _Frame:
    def __init__(self, start: int, end: int, values: Sequence[float]) -> None:
        margin = max((end - start) // 50, MINUTE)
        self.start, self.end = start - margin, end + margin
        low, high = min(values), max(values)
        room = (high - low) * 0.07 or 1
        self.low, self.high = low - room, high + room

    def x(self, ts: int) -> float:
        share = min(max((ts - self.start) / (self.end - self.start), 0), 1)
        return round(LEFT + share * (RIGHT - LEFT), 1)

    def y(self, value: float) -> float:
        return round(BOTTOM - (value - self.low) / (self.high - self.low) * (BOTTOM - TOP), 1)

    def path(self, points: Points) -> str:
        parts, previous = [], None
        for ts, value in points:
            if value != previous:
                if previous is not None:
                    parts.append(f"H{self.x(ts):g}")
                if value is not None:
                    move = f"M{self.x(ts):g} " if previous is None else "V"
                    parts.append(f"{move}{self.y(value):g}")
            previous = value
        return "".join(parts) + ("" if previous is None else f"H{RIGHT}")

    def x_ticks(self) -> list[tuple[float, str]]:
        span = self.end - self.start
        step = next((each for each in _TIME_STEPS if span <= 10 * each), span // 10 // HOUR * HOUR)
        first = -(-self.start // step) * step
        return [(self.x(ts), f"{in_chicago(ts):%H:%M}") for ts in range(first, self.end, step)]

    def y_ticks(self) -> list[tuple[float, str]]:
        rough = (self.high - self.low) / 7
        unit = 10.0 ** math.floor(math.log10(rough))
        step = next(unit * each for each in (1, 2, 5, 10) if unit * each >= rough)
        steps = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(self.y(each * step), _number(each * step)) for each in steps]


def _number(value: float) -> str:
    return f"{value:.4f}".rstrip("0").rstrip(".")


def _chart(
    title: str,
    series: Sequence[_Series],
    samples: Sequence[Record],
    halts: Sequence[Halt],
    rules: Sequence[str],
) -> Chart:
    day = samples[0]["business_day"]
    times = [parse_ts(samples[0]["ts"]), parse_ts(samples[-1]["ts"])]
    triggers = []
    for halt in halts:
        decision = halt.entry.record if halt.entry else None
        if not decision or decision["business_day"] != day:
            continue
        if rules is PRICE_MOVES or halt.rule in rules:
            # A Level 3 halt runs into the next day, which would squeeze this one.
            times += [halt.start, min(halt.end or halt.start, halt.start + HOUR)]
        price = decision["evidence"].get("price") or decision["evidence"].get("value")
        if price and halt.rule in rules:
            triggers.append((halt.start, float(price), decision["reason"]))
    values = [value for each in series for _, value in each.points if value is not None]
    frame = _Frame(min(times), max(times), values + [price for _, price, _ in triggers])
    marks = [(frame.x(ts), frame.y(price), reason) for ts, price, reason in triggers]
    bands = list(_bands(frame, halts))
    return Chart(title, _lines(frame, series), bands, marks, frame.x_ticks(), frame.y_ticks())


def _bands(frame: _Frame, halts: Sequence[Halt]) -> Iterator[Band]:
    free_from = 0.0
    for number, halt in enumerate(halts, 1):
        end = halt.ends.get(VX) or frame.end
        if VX in halt.ends and halt.start < frame.end and end > frame.start:
            x = frame.x(halt.start)
            yield Band(x, round(max(frame.x(end) - x, 1.5), 1), number if x >= free_from else None)
            if x >= free_from:
                free_from = x + _NUMBER_WIDTH / 2 * len(str(number))


def _lines(frame: _Frame, series: Sequence[_Series]) -> list[Line]:
    """Each is labelled with its last value, as near to its line as earlier labels allow."""
    lines: list[Line] = []
    for style, name, points in series:
        if values := [value for _, value in points if value is not None]:
            ideal = round(frame.y(values[-1]))
            free = (
                y
                for y in range(_LABEL_HEIGHT, HEIGHT - _LABEL_HEIGHT)
                if all(abs(y - line.label_y) >= _LABEL_HEIGHT for line in lines)
            )
            _, label_y = min((abs(y - ideal), y) for y in free)
            lines.append(Line(style, frame.path(points), f"{name} {_number(values[-1])}", label_y))
    return lines
