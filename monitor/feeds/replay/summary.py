"""What a replay came to, in words."""

from collections.abc import Iterator

from monitor.feeds.replay.run import Replay
from monitor.market.prices import BEYOND, price_text
from monitor.market.symbols import label
from monitor.market.times import in_chicago

_ROUTINE_ALERTS = frozenset({"stale_feed", "escalation", "reminder"})


def blind_notes(replay: Replay) -> list[str]:
    return [f"The {rule} rule was blind: {why}" for rule, why in replay.coverage.blind().items()]


def report_notes(replay: Replay) -> list[str]:
    shown = [f"{name}: {text}" for name, text in summary(replay) if name in ("Rule set", "Result")]
    return [*shown, *blind_notes(replay)]


def summary(replay: Replay) -> Iterator[tuple[str, str]]:
    """Headings and their text."""
    policy, state, counts = replay.engine.context.policy, replay.engine.state, replay.counts
    rules = f"{policy.rules} ({policy.rule_set.title})"
    if thresholds := policy.price_move_thresholds:
        rules += f", thresholds {' and '.join(map(price_text, thresholds))}"
    yield "Rule set", rules
    span = "no market data, so the clock never started"
    if state.started_at is not None:
        first, last = in_chicago(state.started_at), in_chicago(state.now)
        span = f"{first:%Y-%m-%d %H:%M:%S} to {last:%Y-%m-%d %H:%M:%S} Chicago time"
    yield "Events", f"{max(0, replay.events - counts['rejected']):,}, {span}"
    if state.started_at is not None and (held := list(_reference(replay))):
        yield "Last reference", "; ".join(held)
    by_rule = ", ".join(f"{rule} {count:,}" for rule, count in replay.halts.items())
    yield "Halts", f"{replay.halts.total():,}" + (f" ({by_rule})" if by_rule else "")
    if standing := dict.fromkeys(hold.rule for hold in state.holds):
        yield "Still halted", f"{', '.join(standing)} (--until runs the clock on)"
    yield "Near misses", f"{replay.near_misses:,}"
    yield "Findings", f"{counts['finding']:,}"
    if state.no_market or state.out_of_scale:
        yield "Doubtful", f"{state.no_market:,} no market, {state.out_of_scale:,} out of scale"
    yield "Rejected", f"{counts['rejected']:,}"
    for rule, why in replay.coverage.blind().items():
        yield "Blind", f"{rule}: {why}"
    for rule, where in replay.coverage.gaps().items():
        yield "Gaps", f"{rule}: silences in the {where}"
    if not replay.halts:
        yield "Result", _verdict(replay)


def _verdict(replay: Replay) -> str:
    if replay.coverage.blind():
        return "Inconclusive: a blind rule may have missed a halt"
    if replay.counts["rejected"]:
        return "Inconclusive: rejected input may have held a trigger"
    verdict = "No halt" if replay.alerts.keys() - _ROUTINE_ALERTS else "A quiet day: no halt"
    return verdict + (", unless a trigger lay in a gap" if replay.coverage.gaps() else "")


def _reference(replay: Replay) -> Iterator[str]:
    engine = replay.engine
    front = engine.context.expiries.front_month(engine.state.now)
    if settlement := engine.rules.reference.settlement(front.symbol):
        yield f"{front.label} settlement {price_text(settlement.price)} of {settlement.date}"
    if day := engine.rules.reference.levels():
        yield f"levels {', '.join(map(price_text, day.levels))}"
    book, sent = engine.rules.market.emini, engine.state.emini.limits
    primary = book.primary()
    for symbol in [primary] if primary in sent or book.limits.in_force(primary) else sent:
        limits = book.limits.in_force(symbol)
        band = limits.band if limits else (sent[symbol].low, sent[symbol].high)
        low, high = (price_text(each) if 0 < each < BEYOND else "none" for each in band)
        yield f"{label(symbol)} limits {low} and {high}{'' if limits else ' (lapsed)'}"
