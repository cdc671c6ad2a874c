import json

from monitor.daemon.rejection_limit import RejectionLimit
from monitor.market.times import SECOND


def test_each_topic_gets_a_thousand_at_once_and_then_a_hundred_a_second():
    limit = RejectionLimit()

    def omitted(topic, count, seconds):
        records = [{"origin": {"topic": topic}}] * count
        return [json.loads(m.value)["omitted"] for m in limit.messages(records, seconds * SECOND)]

    assert omitted("vx", 1500, 0) == [0] * 1000
    assert omitted("index", 1, 0) == [0]
    assert omitted("vx", 300, 2) == [500] + [0] * 199
    assert omitted("vx", 5000, 3600) == [100] + [0] * 999
