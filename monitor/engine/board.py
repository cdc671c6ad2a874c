"""The engine's state as people and programs see it: the status topic, the console, the metrics."""

from typing import Any

from monitor.engine.alerts.feed_health import WATCHED
from monitor.engine.alerts.view import desk_view
from monitor.engine.core import Engine
from monitor.engine.rules.band import OPEN, Band
from monitor.engine.rulesets import EMINI_LIMIT, LEVELS, PRICE_MOVES, family
from monitor.engine.state import Hold
from monitor.market.events import Quote
from monitor.market.prices import BEYOND, Price, optional_price_text, price_text
from monitor.market.symbols import label
from monitor.market.times import optional_ts_text, ts_text

View = dict[str, Any]


def product_statuses(engine: Engine) -> list[View]:
    context, state = engine.context, engine.state
    period = context.session.kind_at(state.now)
    statuses = []
    # A product that has left the configuration is shown for as long as it is held.
    for product in dict.fromkeys((*context.products, *(hold.product for hold in state.holds))):
        holds = [_hold(engine, hold) for hold in engine.rules.holds.on(product)]
        statuses.append(
            {
                "product": product,
                "state": "halted" if holds else "trading" if period else "closed",
                "halted": bool(holds),
                "holds": holds,
                "period": period or "closed",
                "fast_market": product in state.day.fast_markets,
                "business_day": state.day.date.isoformat(),
                "rule_set": context.rule_set.name,
            }
        )
    return statuses


def board(engine: Engine) -> View:
    """Prices and times are text. A distance is in points, and is negative once passed."""
    context, state = engine.context, engine.state
    return {
        "now": ts_text(state.now),
        "business_day": state.day.date.isoformat(),
        "rule_set": {"name": context.rule_set.name, "title": context.rule_set.title},
        "seq": state.seq,
        "session": _session(engine),
        "products": product_statuses(engine),
        "rules": _rules(engine),
        "front_month": _front_month(engine),
        "emini": _emini(engine),
        "index": _index(engine),
        "proposals": [
            {"rule": p.trigger.rule, "reason": p.trigger.reason, "deadline": ts_text(p.deadline)}
            for p in state.proposals
        ],
        "feeds": [
            {
                "feed": feed,
                "name": name,
                "last_event": optional_ts_text(engine.feeds.last_heard(feed)),
                "expected": engine.feeds.is_expected(feed),
                "stale": feed in state.stale_feeds,
            }
            for feed, name in WATCHED.items()
        ],
        "superseded_events": state.superseded,
        **desk_view(state),
    }


def _hold(engine: Engine, hold: Hold) -> View:
    return {
        "id": hold.id,
        "rule": hold.rule,
        "since": ts_text(hold.since),
        "until": optional_ts_text(engine.rules.holds.published_until(hold)),
        "awaiting_desk": hold.awaiting_desk,
        "citation": engine.context.rule_set.citation(hold.rule),
        "reason": hold.trigger.reason,
    }


def _session(engine: Engine) -> View:
    session, now = engine.context.session, engine.state.now
    edges = (ts for period in session.periods for ts in (period.start, period.end))
    return {
        "period": session.kind_at(now) or "closed",
        "next_change": optional_ts_text(next((ts for ts in edges if ts > now), None)),
        "early_close": session.early_close,
        "set_by_desk": engine.state.day.hours is not None,
        "periods": [period.fields() for period in session.periods],
        "price_move_window": [period.fields() for period in session.price_move_window],
    }


def _rules(engine: Engine) -> list[View]:
    rules, state = engine.rules, engine.state
    front = engine.context.expiries.front_month(state.now)
    # Why each rule is off, and what it lacks if it is on.
    reasons: dict[str, tuple[str | None, str | None]] = {}
    if engine.context.rule_set.price_move:
        lacks = None if rules.reference.settlement(front.symbol) else f"{front.label} settlement"
        for place, rule in enumerate(PRICE_MOVES):
            why_off = rules.price_move.why_off(state.now)
            if place < state.day.price_moves_used:
                why_off = "used up today"
            elif place > state.day.price_moves_used:
                why_off = why_off or "applies after the first threshold's halt"
            reasons[rule] = why_off, lacks
    primary = rules.emini_book.primary()
    sees = state.emini.sends_states or rules.emini_book.limits(primary)
    reasons[EMINI_LIMIT] = rules.emini_limit.why_off(), None if sees else "E-mini limits or state"
    for level, rule in enumerate(LEVELS, 1):
        lacks = None if rules.reference.levels() else "S&P 500 close or levels"
        reasons[rule] = rules.market_decline.why_off(level), lacks
    views = []
    for rule, (why_off, lacks) in reasons.items():
        waived = family(rule) in state.day.waived
        why_not = why_off or ("waived by the Help Desk" if waived else lacks and f"no {lacks}")
        views.append(
            {
                "rule": rule,
                "citation": engine.context.rule_set.citation(rule),
                "armed": why_not is None,
                "blind": why_off is None and not waived and lacks is not None,
                "waived": waived,
                "why_not": why_not,
            }
        )
    return views


def _against(quote: Quote | None, band: Band) -> View:
    """A quote, the prices at which its bid or offer triggers, and how far off those are."""
    bid, ask = (quote.bid, quote.ask) if quote else (0, 0)
    upper, lower = (0 if band.high == BEYOND else band.high), max(band.low, 0)
    return {
        "bid": optional_price_text(bid),
        "ask": optional_price_text(ask),
        "quoted_at": ts_text(quote.ts) if quote else None,
        "upper": optional_price_text(upper),
        "lower": optional_price_text(lower),
        "to_upper": _distance(upper, bid),
        "to_lower": _distance(ask, lower),
    }


def _distance(higher: Price, lower: Price) -> str | None:
    return price_text(higher - lower) if higher and lower else None


def _front_month(engine: Engine) -> View:
    rules, state, expiries = engine.rules, engine.state, engine.context.expiries
    front = expiries.front_month(state.now)
    settlement, pending = (
        rules.reference.settlement(front.symbol),
        rules.price_move.next_threshold(),
    )
    band, rule = rules.price_limits.band(front.symbol, state.now), None
    if band != OPEN:
        rule = "price_limit"
    elif settlement and pending:
        band, rule = Band(settlement.price - pending[1], settlement.price + pending[1]), pending[0]
    return {
        "symbol": front.label,
        "final_settlement_date": expiries.final_settlement_date(front).isoformat(),
        "settlement": price_text(settlement.price) if settlement else None,
        "settlement_date": engine.context.previous_session.day.isoformat(),
        "thresholds": [price_text(each) for each in rules.price_move.thresholds() or ()],
        "next_rule": rule,
        **_against(state.quotes.get(front.symbol), band),
    }


def _emini(engine: Engine) -> View:
    book = engine.rules.emini_book
    primary = book.primary()
    quote = engine.state.quotes.get(primary)
    return {
        "symbol": label(primary),
        "state": book.state_of(primary),
        **_against(quote, book.band(primary)),
    }


def _index(engine: Engine) -> View:
    reference, index = engine.rules.reference, engine.state.index
    day, close = reference.levels(), reference.close()
    if index and index.ts < engine.context.session.start:
        index = None
    levels = day.levels if day else ()
    return {
        "value": price_text(index.value) if index else None,
        "valued_at": ts_text(index.ts) if index else None,
        "prior_close": price_text(close.value) if close else None,
        "levels_source": day.evidence["levels_source"] if day else None,
        "levels": [price_text(level) for level in levels],
        "to_levels": [_distance(index.value if index else 0, level) for level in levels],
    }
