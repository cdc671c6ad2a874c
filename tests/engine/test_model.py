"""The engine against a second, naive statement of the cfe-2015 halts that polls the clock."""

from datetime import date, time
from random import Random

from monitor.engine.bounds import Bounds
from monitor.engine.core import Engine
from monitor.engine.policy import Policy
from monitor.market.prices import POINT
from monitor.market.reading import read_event
from monitor.market.times import MINUTE, in_chicago, parse_ts
from tests.engine.streams import CALENDAR, DAYS, DOUBTFUL_SIDES, EXPIRIES, market_value

# Values share stamps here, and the model has no lone ticks.
POLICY = Policy(products=("VX",), bounds=Bounds(lone_tick_wait_seconds=0))
KINDS = ("quote", "settlement", "emini_state", "index", "index_close")


class Model:
    def __init__(self):
        self.decisions, self.holds = [], {}
        self.settlements, self.closes, self.quotes, self.eminis = {}, {}, {}, {}
        self.session = self.index = None

    def tick(self, now):
        self.now, session = now, CALENDAR.session_at(now)
        if session != self.session:
            self.session, self.moves, self.level, self.index = session, 0, 0, None
        self.clock, self.kind = in_chicago(now).time(), session.kind_at(now)
        morning = in_chicago(now).date() == session.day and time(7) <= self.clock < time(8, 30)
        in_window = self.kind == "extended" and not morning
        if not in_window:
            self.quotes.clear()
        self.in_window = in_window
        self.emini()

    def emini(self):
        limit = self.eminis.get(EXPIRIES.customary_emini(self.now).symbol, "normal") != "normal"
        if limit and self.kind == "extended":
            self.moves = 2
            if "emini_limit" not in self.holds:
                self.halt("emini_limit", None)
        elif "emini_limit" in self.holds and (not limit or self.kind == "regular"):
            self.holds["emini_limit"] = self.now
        for rule in [rule for rule, until in self.holds.items() if until == self.now]:
            del self.holds[rule]
            self.decisions.append((self.now, "release" if self.holds else "resume", rule))
            self.quotes.clear()

    def halt(self, rule, until):
        self.holds[rule] = until
        self.decisions.append((self.now, "halt", rule))

    def price_move(self):
        front = EXPIRIES.front_month(self.now).symbol
        settlement = self.settlements.get((front, CALENDAR.previous_business_day(self.session.day)))
        quote = self.quotes.get(front)
        if quote and settlement and self.in_window and self.moves < 2 and not self.holds:
            points = (5, 8)[self.moves] * POINT
            if quote.bid >= settlement + points or 0 < quote.ask <= settlement - points:
                self.moves += 1
                self.halt(f"price_move_{self.moves}", self.now + 15 * MINUTE)

    def decline(self):
        close = self.closes.get(CALENDAR.previous_stock_day(self.session.day))
        early = self.session.early_close
        if not close or not self.index or not self.counts(self.now):
            return
        level = sum(self.index.value * 100 <= close * percent for percent in (93, 87, 80))
        at_the_open = in_chicago(self.index.ts).time() == time(8, 30)
        if level == 3 > self.level:
            self.halt("level_3", CALENDAR.next_session(self.session.day).start)
        elif level > self.level and not at_the_open and self.clock <= time(11 if early else 14, 25):
            self.halt(f"level_{level}", self.now + 15 * MINUTE)
        else:
            return
        self.level = level

    def counts(self, ts):
        last = self.session.at(12 if self.session.early_close else 15)
        return self.session.regular and self.session.at(8, 30) <= ts <= last

    def take(self, kind, event):
        if kind == "emini_state":
            self.eminis[event.symbol] = event.state
            self.emini()
        elif kind == "quote" and self.in_window:
            self.quotes[event.symbol] = event
        elif kind == "settlement":
            self.settlements[event.symbol, event.date] = event.price
        elif kind == "index":
            self.index = event if self.counts(event.ts) else None
        elif kind == "index_close":
            self.closes[event.date] = event.value
        self.price_move()
        self.decline()


def is_clean(value):
    """The model knows nothing of doubtful data, which has tests of its own."""
    sides = {name: value[name] for name in ("bid", "ask") if name in value}
    if value["type"] == "quote":
        return sides not in DOUBTFUL_SIDES
    return (
        value.get("state") != "paused"
        and value.get("price") != 170
        and 1 < value.get("value", 2000) < 9999
    )


def compare(seed):
    random, engine, model, records = Random(seed), Engine(POLICY), Model(), []
    session = CALENDAR.session(date.fromisoformat(random.choice(DAYS[:-1])))
    end, limit_share = CALENDAR.next_session(session.day).end, random.choice((0, 0.3, 1))
    for now in range(session.start - 10 * MINUTE, end, 5 * MINUTE):
        model.tick(now)
        records += engine.advance(now)
        for _ in range(random.choice((0, 0, 1, 2))):
            value = market_value(random, now)
            if value["type"] == "emini_state":
                if random.random() >= limit_share:
                    continue
                value["symbol"] = value.get("symbol") or EXPIRIES.customary_emini(now).symbol
            if value["type"] in KINDS and is_clean(value):
                event = read_event({"ts": now, **value})
                model.take(value["type"], event)
                records += engine.apply(event)
    decisions = [each for each in records if each["type"] == "decision"]
    assert [(parse_ts(d["ts"]), d["action"], d["rule"]) for d in decisions] == model.decisions
    return {each["rule"] for each in decisions}


def test_the_engine_decides_as_the_model_does():
    assert len(set().union(*map(compare, range(25)))) == 6
