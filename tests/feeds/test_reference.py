from datetime import time

import pytest

from monitor.market.events import IndexClose, Settlement
from monitor.market.times import chicago_ns
from tests.feeds.replay.harness import at, events_in, json_lines, quote, save


@pytest.mark.parametrize(
    "events",
    [
        [
            {"type": "heartbeat", "ts": at("20:00", "2015-12-07")},
            quote("15:10", 18, day="2015-12-08"),
        ],
        # There were no extended hours, so the settlement is that of a day still to begin.
        [quote("20:00", 18, "VX/Z8", "2008-12-07"), quote("09:00", 18, "VX/Z8", "2008-12-08")],
    ],
)
def test_a_typed_price_is_never_stamped_before_its_date(tmp_path, events):
    typed = {"prior_close": 2000_0000, "settlements": ((None, 17_0000),)}
    read = events_in(save(tmp_path, json_lines(*events)), **typed)
    prices = [each for each in read if isinstance(each, Settlement | IndexClose)]
    assert {type(each) for each in prices} == {Settlement, IndexClose}
    assert all(each.ts >= chicago_ns(each.date, time()) for each in prices)
    assert [each.ts for each in read] == sorted(each.ts for each in read)
