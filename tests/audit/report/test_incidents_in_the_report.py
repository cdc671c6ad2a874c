from monitor.audit.report.digest import Digest
from tests.timeline import Timeline


def test_one_command_answers_for_a_whole_incident_or_kind_of_finding():
    day = Timeline(alerts={"stale_vx_seconds": 0}).settle("02:00").close("02:00")
    for second in range(8):
        day.emini(f"02:00:{second:02}", "normal" if second % 2 else "limit_bid")
    for number in range(12):
        day.send("02:01", "order", id=number, symbol="VX/Z5", side="buy", order_type="market")
    day.command("02:01", "ack", alert=day.alerts("halt")[0]["id"])
    day.command("02:01", "disposition", kind="market_order", disposition="referred")
    digest = Digest()
    for record in day.records:
        digest.add(record)
    assert digest.unacknowledged == set()
    assert [len(halt.entry.updates) for halt in digest.halts] == [1] * 4
    # The report lists only the first ten of a kind.
    changes = [[update["change"] for update in each.updates] for each in digest.findings]
    assert [each.count("disposition") for each in changes] == [1] * 10
