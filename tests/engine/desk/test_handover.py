from monitor.engine.board import board
from monitor.engine.desk.handover import MAX_PINNED
from tests.timeline import Timeline


def texts(day, part):
    return [note["text"] for note in board(day.engine)["handover"][part]]


def test_a_note_stays_pinned_over_days_and_restarts_until_it_is_taken_over():
    day = Timeline()
    day.command("02:00", "pin", "staff", text="<b>CME</b> will call back")
    day.restart().until("2015-12-14 06:00")
    day.command("2015-12-14 06:00", "pin", "staff", text="pinned while they read")
    result = day.command("2015-12-14 06:01", "take_over", "staff", user="day-1", notes=["n1"])
    assert result["message"] == "took over the shift, with 1 note; still pinned: n2"
    assert texts(day, "taken") == ["<b>CME</b> will call back"]
    assert texts(day, "pinned") == ["pinned while they read"]
    assert board(day.engine)["handover"]["taken_over"]["user"] == "day-1"
    assert not day.command("2015-12-14 06:02", "take_over", notes=["n2", "n1"])["applied"]
    assert day.command("2015-12-14 06:03", "take_over")["applied"]
    assert texts(day, "pinned") == []


def test_a_full_board_refuses_a_note_and_drops_none():
    day = Timeline()
    applied = [day.command("02:00", "pin", text=n)["applied"] for n in range(MAX_PINNED + 1)]
    assert applied == [True] * MAX_PINNED + [False]
    assert day.command("02:01", "unpin", note="n1")["message"] == "unpinned note n1: 0"
    assert day.command("02:02", "pin", text="x")["message"].startswith("pinned note n21")
