"""Timelines for the engine, written in Chicago time."""

from datetime import date, datetime, time, timedelta

from monitor.engine.core import Engine
from monitor.journal.codec import dump_state, load_policy, load_state
from monitor.market.reading import read_event
from monitor.market.times import CHICAGO, in_chicago, parse_ts


def stamp(day, when):
    """RFC 3339 for "02:00", "14:25:00.5", "eve 15:30" (the day before) or "2015-12-10 08:30"."""
    day = date.fromisoformat(str(day))
    other_day, _, clock = when.rpartition(" ")
    if other_day:
        day = day - timedelta(days=1) if other_day == "eve" else date.fromisoformat(other_day)
    return datetime.combine(day, time.fromisoformat(clock), CHICAGO).isoformat()


class Twins(Engine):
    """An engine that uses only `apply`, held against one that uses only `apply_all`."""

    def __init__(self, policy, state=None):
        super().__init__(policy, state)
        self.twin = Engine(policy, state and load_state(dump_state(state)))

    def apply(self, event):
        return self._agreed(super().apply(event), self.twin.apply_all([event]))

    def apply_all(self, batch):
        batch = list(batch)
        records = [record for event in batch for record in Engine.apply(self, event)]
        return self._agreed(records, self.twin.apply_all(batch))

    def advance(self, ts):
        return self._agreed(super().advance(ts), self.twin.advance(ts))

    def review(self):
        return self._agreed(super().review(), self.twin.review())

    def finish(self):
        return self._agreed(super().finish(), self.twin.finish())

    def begin_at(self, ts):
        super().begin_at(ts)
        self.twin.begin_at(ts)

    def _agreed(self, records, twins_records):
        assert twins_records == records
        assert self.twin.state.quotes == self.state.quotes
        return records


class Timeline:
    """An engine fed one event at a time. Keyword arguments are configuration.

    A second engine takes the same events through `apply_all`, and must give the same records.
    """

    def __init__(self, day="2015-12-09", **configuration):
        self.day = date.fromisoformat(day)
        self.engine = Twins(load_policy(configuration))
        self.records = []

    def send(self, when, type, **fields):
        value = {"type": type, "ts": stamp(self.day, when), **fields}
        records = self.engine.apply(read_event(value, roots=self.engine.context.policy.roots))
        self.records += records
        return records

    def quote(self, when, bid, ask, symbol="VX/Z5"):
        return self.send(when, "quote", symbol=symbol, bid=bid, ask=ask)

    def command(self, when, action, role="senior", **fields):
        """The command's result record."""
        fields = {"user": f"{role}-1", "reason": "a reason", **fields}
        records = self.send(when, "command", action=action, role=role, **fields)
        return next(record for record in records if record["type"] == "command_result")

    def until(self, when):
        self.records += self.engine.advance(parse_ts(stamp(self.day, when)))
        return self

    def of(self, type, **fields):
        wanted = {"type": type, **fields}
        return [each for each in self.records if wanted.items() <= each.items()]

    def alerts(self, kind):
        return self.of("alert", kind=kind)

    def decisions(self, product="VX"):
        """Lines such as "02:00 halt price_move_1"."""
        return [
            f"{self.when(each)} {each['action']} {each['rule']}"
            for each in self.of("decision", product=product)
        ]

    def when(self, record, field="ts"):
        """A record's time, in the shortest form that `stamp` reads."""
        moment = in_chicago(parse_ts(record[field]))
        clock = f"{moment:%H:%M:%S}" if moment.second else f"{moment:%H:%M}"
        days = (moment.date() - self.day).days
        return {0: clock, -1: f"eve {clock}"}.get(days, f"{moment.date()} {clock}")

    def settle(self, when="eve 15:20", price=17, symbol="VX/Z5", date=None):
        """A settlement, by default for the Business Day before this timeline's."""
        date = date or self.engine.context.calendar.previous_business_day(self.day)
        self.send(when, "settlement", symbol=symbol, date=str(date), price=price)
        return self

    def close(self, when="08:00", value=2000):
        """The prior S&P 500 close. At 2000 the levels are 1860, 1740 and 1600."""
        date = self.engine.context.calendar.previous_stock_day(self.day)
        self.send(when, "index_close", date=str(date), value=value)
        return self

    def index(self, when, value):
        return self.send(when, "index", value=value)

    def emini(self, when, state, symbol=None):
        return self.send(when, "emini_state", state=state, symbol=symbol)

    def restart(self, **configuration):
        """Go on from a checkpoint, under this configuration."""
        state = load_state(dump_state(self.engine.state))
        self.engine = Twins(load_policy(configuration), state)
        self.records += self.engine.review()
        return self
