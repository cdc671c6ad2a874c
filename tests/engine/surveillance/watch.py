"""A timeline that sends activity, and answers with the kinds of finding that it caused."""

from monitor.engine.core import Engine
from monitor.journal.codec import dump_state, load_state
from tests.timeline import Timeline


def leg(symbol, side=None, quantity=None, **fields):
    return {"symbol": symbol, "side": side, "quantity": quantity, **fields}


CALENDAR_SPREAD = [leg("VX/Z5", "sell"), leg("VX/F6", "buy")]


class Watch(Timeline):
    def kinds(self, when, type, **fields):
        records = self.send(when, type, **{"symbol": "VX/Z5", **fields})
        assert not [each for each in records if each["type"] == "rejected"]
        return [each["kind"] for each in records if each["type"] == "finding"]

    def order(self, when, price=17, side="buy", **fields):
        return self.kinds(when, "order", price=price, side=side, **{"quantity": 1, **fields})

    def trade(self, when, price=17, **fields):
        return self.kinds(when, "trade", price=price, **{"quantity": 1, **fields})

    def position(self, when, net, account="a1", **fields):
        """A snapshot of one position, judged at once."""
        assert self.hold(when, net, account, **fields) == []
        self.records += (records := self.engine.finish())
        return [each["kind"] for each in records if each["type"] == "finding"]

    def hold(self, when, net, account="a1", **fields):
        return self.kinds(when, "position", net=net, account=account, **fields)

    def venue(self, when, status, product="VX"):
        self.send(when, "venue_status", product=product, status=status)

    def settle(self, price=17):
        self.send("eve 15:20", "settlement", symbol="VX/Z5", date="2015-12-08", price=price)
        return self

    def price_move(self):
        """A halt from 02:00 to 02:15."""
        self.settle().quote("02:00", 22, 22.05)
        return self

    def restart(self):
        self.engine = Engine(self.engine.context.policy, load_state(dump_state(self.engine.state)))

    @property
    def last(self):
        return self.of("finding")[-1]
