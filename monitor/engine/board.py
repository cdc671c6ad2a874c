"""The engine's state as people and programs see it: the status topic, the console, the metrics."""

from collections.abc import Iterator
from typing import Any

from monitor.engine.alerts.view import desk_view
from monitor.engine.core import Engine
from monitor.engine.data.band import OPEN, Band
from monitor.engine.data.feed_health import WATCHED
from monitor.engine.data.suspects import INDEX
from monitor.engine.records import HoldStatus, ProductStatus
from monitor.engine.rules.blindness import Rule
from monitor.engine.rules.market_decline import AT_THE_OPEN, USED_UP
from monitor.engine.rulesets import EMINI_LIMIT, LEVELS, MARKET_DECLINE, PRICE_MOVE, PRICE_MOVES
from monitor.engine.state import Day, Hold
from monitor.market.events import Quote
from monitor.market.prices import BEYOND, Price, optional_price_text, price_text
from monitor.market.symbols import VX, label
from monitor.market.times import optional_ts_text, ts_text

View = dict[str, Any]


def product_statuses(engine: Engine) -> list[ProductStatus]:
    context, state = engine.context, engine.state
    blind = [
        rule.name for rule in engine.rules.blindness.rules if engine.rules.blindness.lack(rule)
    ]
    statuses = []
    # A product that has left the configuration is shown for as long as it is held.
    for product in dict.fromkeys((*context.products, *(hold.product for hold in state.holds))):
        holds = [_hold(engine, hold) for hold in engine.rules.holds.on(product)]
        period = context.session_for(product).kind_at(state.now)
        statuses.append(
            ProductStatus(
                product=product,
                state="halted" if holds else "trading" if period else "closed",
                halted=bool(holds),
                holds=holds,
                period=period or "closed",
                fast_market=product in state.day.fast_markets,
                business_day=context.business_day,
                rule_set=context.rule_set.name,
                blind=[rule for rule in blind if product == VX or rule == MARKET_DECLINE],
            )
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
        **_doubts(engine),
        "desk_changes": [_changes(day) for day in (state.day, state.next_day) if day],
        "desk_prices": _entered(engine),
        "desk_reasonability": [
            {"up_to": None if up_to == BEYOND else price_text(up_to), "amount": price_text(amount)}
            for _, bands in state.surveillance.desk_bands[-1:]
            for up_to, amount in bands
        ],
    }


def _hold(engine: Engine, hold: Hold) -> HoldStatus:
    return {
        "id": hold.id,
        "version": hold.version or hold.id,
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
    views, blindness, day = [], engine.rules.blindness, engine.state.day
    for rule in blindness.rules:
        lack, waived = blindness.lack(rule), rule.name in day.waived
        for name, why_off in _stages(engine, rule):
            why_not = why_off or ("waived by the Help Desk" if waived else lack and lack.why)
            is_blind = why_off is None and lack is not None
            if name == EMINI_LIMIT and not engine.context.rule_set.emini_halts:
                why_not = why_not or f"alert only under {engine.context.rule_set.name}"
            views.append(
                {
                    "rule": name,
                    "citation": engine.context.rule_set.citation(name),
                    "armed": why_not is None,
                    "blind": is_blind,
                    "lacks": lack.name if lack and is_blind else None,
                    "waived": waived,
                    "why_not": why_not,
                    "fired": bool(day.fired(name)),
                }
            )
    return views


def _stages(engine: Engine, rule: Rule) -> Iterator[tuple[str, str | None]]:
    """Each threshold or level of a rule, with why it is off."""
    now, day = engine.state.now, engine.state.day
    if rule.name == PRICE_MOVE:
        for name in PRICE_MOVES:
            waits = (
                None if name == day.next_price_move else "applies after the first threshold's halt"
            )
            yield name, USED_UP if day.fired(name) else rule.why_off(now) or waits
    elif rule.name == MARKET_DECLINE:
        for level, name in enumerate(LEVELS, 1):
            why_off = engine.rules.market_decline.why_no_halt(level, now)
            yield name, None if why_off == AT_THE_OPEN else why_off
    else:
        yield rule.name, rule.why_off(now)


def _doubts(engine: Engine) -> View:
    """What bad data has done today, and what the desk has undone."""
    state, index = engine.state, engine.state.suspect_index
    suspect = [
        {
            "name": label(quote.symbol),
            "ts": ts_text(quote.ts),
            "bid": optional_price_text(quote.bid),
            "ask": optional_price_text(quote.ask),
        }
        for quote in state.suspect_quotes.values()
    ]
    if index:
        suspect.append({"name": INDEX, "ts": ts_text(index.ts), "value": price_text(index.value)})
    return {
        "no_market_events": state.no_market,
        "out_of_scale_events": state.out_of_scale,
        "suspect": suspect,
        "blind_spells": [
            {**vars(spell), "since": ts_text(spell.since), "until": optional_ts_text(spell.until)}
            for spell in (*state.day.spells, *state.blind.values())
        ],
        "voids": [{**vars(void), "ts": ts_text(void.ts)} for void in state.day.voids],
    }


def _changes(day: Day) -> View:
    """The parameters that the desk has set for a Business Day."""
    return {
        "business_day": day.date.isoformat(),
        "waived": list(day.waived),
        "thresholds": day.thresholds and [price_text(each) for each in day.thresholds],
        "levels": day.levels and [price_text(each) for each in day.levels],
        "price_limit_percents": day.price_limits and list(day.price_limits),
        "hours": day.hours and [period.fields() for period in day.hours],
        "fast_markets": list(day.fast_markets),
    }


def _entered(engine: Engine) -> list[View]:
    """The reference prices that the desk has entered, and that are or will be in use."""
    state, since = engine.state, engine.context.calendar.previous_stock_day(engine.state.day.date)
    entries = [
        (INDEX, each.date, each.value, each.ts) for each in state.closes.values() if each.by_desk
    ]
    for held in state.settlements.values():
        entries += [(label(s), e.date, e.price, e.ts) for s, e in held.items() if e.by_desk]
    return [
        {"name": name, "date": str(date), "price": price_text(price), "ts": ts_text(ts)}
        for name, date, price, ts in entries
        if date >= since
    ]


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
        rules.price_move.next_threshold(state.now),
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
    book = engine.rules.market.emini
    primary = book.primary()
    quote, limits = engine.state.quotes.get(primary), book.limits.in_force(primary)
    return {
        "symbol": label(primary),
        "state": book.state_of(primary),
        "limits_source": limits.evidence["limits_source"] if limits else None,
        **_against(quote, limits.band if limits else OPEN),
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
