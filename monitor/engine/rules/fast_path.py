"""The prices between which a contract's next quote needs only to be remembered.

Nearly all quotes are far from any trigger. `Engine.apply_all` takes those without asking the
rules, and a property test holds it to the same output as `Engine.apply`.
"""

from math import ceil, floor

from monitor.engine.context import Context
from monitor.engine.data.band import OPEN, Band, around
from monitor.engine.data.extremes import band_of
from monitor.engine.data.prices import is_emini
from monitor.engine.rules.rulebook import Rulebook
from monitor.engine.rulesets import PRICE_LIMIT, PRICE_MOVE
from monitor.market.calendar import EXTENDED
from monitor.market.prices import BEYOND, Price
from monitor.market.symbols import VX, contract_of

# (least, most, low, high). A quote is quiet if `least <= bid <= ask <= most`, `bid < high` and
# `ask > low`. A plain tuple, because it is unpacked for every quote.
Quiet = tuple[Price, Price, Price, Price]


def quiet_prices(context: Context, rules: Rulebook, symbol: str) -> Quiet | None:
    """They hold until the next review. None if every quote in the contract needs the rules."""
    state, market = context.state, rules.market
    feed = "emini" if is_emini(symbol) else "vx"
    if symbol in state.suspect_quotes or not state.sample_due:
        return None
    if feed in state.stale_feeds and symbol == market.feeds.watched_symbol(feed):
        return None
    band = (
        _emini_band(context, rules, symbol)
        if is_emini(symbol)
        else _vx_band(context, rules, symbol)
    )
    if band is None:
        return None
    if settlement := market.reference.scale_of(symbol):
        scale = context.policy.bounds.vx_scale
        return ceil(settlement.price / scale), floor(settlement.price * scale), *band
    if is_emini(symbol) and (limits := market.emini.limits.in_force(symbol)):
        # Well inside the scale of either limit.
        limit = limits.band.low or limits.band.high
        return limit * 3 // 4, limit * 3 // 2, *band
    return 1, BEYOND, *band


def _vx_band(context: Context, rules: Rulebook, symbol: str) -> Band | None:
    now, day, market = context.now, context.state.day, rules.market
    if contract_of(symbol).root == VX and market.prices.venue_trading_since(now) is None:
        return None
    band = rules.price_limits.band(symbol, now).without(day.alerted, f"{PRICE_LIMIT}:{symbol}")
    pending = rules.price_move.next_threshold(now)
    if symbol != context.expiries.front_month(now).symbol:
        return band
    if not rules.price_move.is_in_window(now):
        return band
    if not pending or rules.price_move.why_spent(now):
        return band if PRICE_MOVE in day.waived else band.within(band_of(day.masked_quotes, symbol))
    settlement = market.reference.settlement(symbol)
    if settlement is None and context.state.grace_ends_at > now:
        return None
    if settlement:
        band = band.within(around(settlement.price, pending[1]))
    if rules.price_move.why_off(now):
        return band
    if settlement:
        band = band.within(rules.near.price_move_band(pending[0], settlement, pending[1]))
    return band if PRICE_MOVE in day.waived else band.within(band_of(day.extremes, symbol))


def _emini_band(context: Context, rules: Rulebook, symbol: str) -> Band | None:
    state, book = context.state, rules.market.emini
    if symbol in state.emini.quoted_at_limit:
        return None
    in_force = book.limits.in_force(symbol)
    band = in_force.band if in_force else OPEN
    if symbol != book.primary():
        return band
    if "emini" not in state.feeds_seen:
        return None
    if context.session.kind_at(state.now) != EXTENDED:
        return band
    if (
        not in_force
        and not state.day.needs_new_limits
        and (lapsed := book.limits.of_the_night(symbol))
    ):
        return lapsed.band.within(band_of(state.day.extremes, symbol))
    return band.within(rules.near.emini_band(band)).within(band_of(state.day.extremes, symbol))
