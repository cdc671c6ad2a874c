"""Fills in the report's template."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import jinja2
from markupsafe import Markup

from monitor.audit.report import chart
from monitor.audit.report.digest import MAX_ESSENTIAL, Digest, Halt
from monitor.engine.context import Record
from monitor.engine.rulesets import RULE_SETS
from monitor.market.symbols import VX
from monitor.market.times import MILLISECOND, SECOND, in_chicago, parse_ts

MAX_TEXT_CHARS = 2500
MAX_FACTS, MAX_FACT_CHARS = 24, 200
# Controls, lone surrogates, and the marks that would reorder the text around them.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def render_report(records: Iterable[Record], title: str, *, notes: Sequence[str] = ()) -> str:
    """`records` are the engine's output in time order. `notes` go under the title."""
    digest = Digest()
    for record in records:
        digest.add(record)
    digest.limit_charts()
    halts = sorted(digest.halts, key=lambda halt: halt.start)
    if len(halts) > MAX_ESSENTIAL:
        digest.left_out["halts"] = len(halts) - MAX_ESSENTIAL
    return _environment.get_template("report.html").render(
        title=title,
        notes=notes,
        digest=digest,
        halts=halts[:MAX_ESSENTIAL],
        vx_halted_ns=_vx_halted_ns(halts, parse_ts(digest.last_ts)) if halts else 0,
        charts={day: chart.day_charts(samples, halts) for day, samples in digest.samples.items()},
        rule_sets=[
            f"{name} ({RULE_SETS[name].title})" if name in RULE_SETS else name
            for name in digest.rule_sets
        ],
        box=chart,
    )


def _vx_halted_ns(halts: Sequence[Halt], last_ts: int) -> int:
    """Time under two holds at once counts once."""
    total = counted_to = 0
    for halt in halts:
        if VX in halt.ends:
            end = halt.ends[VX] or last_ts
            total += max(end - max(halt.start, counted_to), 0)
            counted_to = max(counted_to, end)
    return total


def _clock(value: int | str) -> str:
    ts = parse_ts(value)
    milliseconds = ts % SECOND // MILLISECOND
    return f"{in_chicago(ts):%H:%M:%S}" + (f".{milliseconds:03d}" if milliseconds else "")


def _day(value: int | str) -> str:
    """With the zone, because a night of the year has two of each time."""
    return f"{in_chicago(parse_ts(value)):%A %Y-%m-%d (%Z)}"


def _moment(value: int | str) -> str:
    return f"{in_chicago(parse_ts(value)):%Y-%m-%d} {_clock(value)}"


def _duration(ns: float) -> str:
    minutes, seconds = divmod(round(ns / SECOND), 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"


def _products(products: Iterable[str]) -> str:
    first, *others = products
    return f"{first} and {len(others)} more" if len(others) > 2 else ", ".join([first, *others])


def _fact_text(value: Any) -> str:
    match value:
        case {"topic": topic, "partition": partition, "offset": offset}:
            return f"{topic}[{partition}]@{offset}"
        case {"file": file, "line": line}:
            return f"{file}:{line}"
        case dict():
            return ", ".join(f"{key} {_fact_text(each)}" for key, each in value.items())
        case list():
            return "; ".join(map(_fact_text, value))
    return str(value)


def _facts(evidence: dict[str, Any]) -> Iterator[tuple[str, str]]:
    given = [(key, value) for key, value in evidence.items() if value not in (None, "", [], {})]
    for key, value in given[:MAX_FACTS]:
        yield _shortened(key, MAX_FACT_CHARS), _shortened(_fact_text(value), MAX_FACT_CHARS)
    if len(given) > MAX_FACTS:
        yield "fields left out", str(len(given) - MAX_FACTS)


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[:most]}… ({len(text) - most:,} more characters)"


def _printable(value: object) -> object:
    if isinstance(value, Markup) or not isinstance(value, str):
        return value
    return _UNPRINTABLE.sub("\ufffd", value)


_environment = jinja2.Environment(
    loader=jinja2.PackageLoader("monitor.audit.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=_printable,
    trim_blocks=True,
    lstrip_blocks=True,
)
_environment.filters |= {
    "clock": _clock,
    "day": _day,
    "moment": _moment,
    "duration": _duration,
    "products": _products,
    "facts": _facts,
    "count": "{:,}".format,
    "short": lambda text: _shortened(str(text), MAX_TEXT_CHARS),
}
