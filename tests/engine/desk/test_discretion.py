"""What the desk's commands do (Rule 1202(i)(v), Rule 417A(d), Rule 418)."""

import pytest

from tests.timeline import Timeline


@pytest.fixture
def day():
    return Timeline().settle().close("eve 15:20")


def test_a_manual_hold_without_minutes_stands_until_the_desk_resumes(day):
    day.command("02:00", "halt")
    assert not day.command("02:01", "halt")["applied"]
    assert not day.command("02:02", "extend", minutes=5)["applied"]
    day.command("2015-12-11 09:00", "resume")
    assert day.decisions() == ["02:00 halt manual", "2015-12-11 09:00 resume manual"]


def test_resume_lifts_every_hold_oldest_first(day):
    day.quote("02:00", 22, 22.05)
    day.emini("02:01", "limit_bid")
    day.command("02:05", "resume")
    assert day.until("03:00").decisions()[2:] == [
        "02:05 release price_move_1",
        "02:05 resume emini_limit",
    ]


def test_only_a_director_cuts_a_417a_hold_short_and_a_refusal_lifts_nothing(day):
    day.command("08:50", "halt")
    day.index("09:00", 1860)
    assert not day.command("09:05", "resume")["applied"]
    day.command("09:06", "resume", "director")
    assert day.decisions()[2:] == ["09:06 release manual", "09:06 resume level_1"]
    assert day.decisions("VXM") == ["09:00 halt level_1"]


def test_a_senior_may_end_the_desks_own_extension_of_a_417a_hold(day):
    day.index("09:00", 1860)
    day.command("09:05", "extend", rule="level_1", minutes=10)
    day.command("09:15", "resume")
    assert day.decisions()[1:] == ["09:05 extend level_1", "09:15 resume level_1"]
    assert day.when(day.of("decision", action="extend")[0], "until") == "09:25"


def test_a_resume_at_the_instant_that_the_hold_ends_is_refused(day):
    day.quote("02:00", 22, 22.05)
    assert not day.command("02:15", "resume")["applied"]
    assert day.decisions()[1:] == ["02:15 resume price_move_1"]


def test_extend_must_say_which_of_two_holds(day):
    day.quote("02:00", 22, 22.05)
    day.command("02:01", "halt", minutes=5)
    assert not day.command("02:02", "extend", minutes=5)["applied"]
    day.command("02:03", "extend", minutes=5, rule="price_move")
    assert day.until("03:00").decisions()[-1] == "02:20 resume price_move_1"


def test_a_waived_price_move_alerts_and_is_not_used_up(day):
    day.command("01:00", "waive", rule="price_move")
    day.quote("02:00", 22, 22.05)
    day.quote("02:01", 23, 23.05)
    assert (day.decisions(), len(day.alerts("waived_trigger"))) == ([], 1)
    day.command("02:30", "restore", rule="price_move")
    assert day.decisions() == ["02:30 halt price_move_1"]


def test_a_waived_emini_limit_still_turns_price_moves_off(day):
    day.command("01:00", "waive", rule="emini_limit")
    day.emini("02:00", "limit_bid")
    day.quote("02:10", 22, 22.05)
    assert (day.decisions(), len(day.alerts("waived_trigger"))) == ([], 1)
    day.command("02:30", "restore", rule="emini_limit")
    assert day.decisions() == ["02:30 halt emini_limit"]


def test_a_waiver_lifts_no_hold(day):
    day.emini("02:00", "limit_bid")
    day.command("02:10", "waive", rule="emini_limit")
    assert day.until("03:00").decisions() == ["02:00 halt emini_limit"]


@pytest.mark.parametrize("rule", ["level_1", "market_decline", "417A"])
def test_417a_cannot_be_waived(day, rule):
    result = day.command("02:00", "waive", "director", rule=rule)
    assert result["message"] == "Rule 417A cannot be waived"


def test_waivers_and_parameters_end_with_the_business_day(day):
    day.command("15:00", "waive", rule="price_move")
    day.command("15:00", "set_thresholds", first=10, second=12)
    day.settle("15:20", date="2015-12-09").quote("16:00", 22, 22.05)
    assert day.decisions() == ["16:00 halt price_move_1"]


def test_a_waiver_between_sessions_is_for_the_one_to_come(day):
    day.command("eve 15:25", "waive", rule="price_move")
    day.quote("02:00", 22, 22.05)
    assert day.decisions() == []


def test_new_thresholds_judge_the_standing_quote(day):
    day.quote("02:00", 20, 20.05)
    day.command("02:10", "set_thresholds", first=3, second=4)
    day.quote("03:00", 21, 21.05)
    assert day.decisions()[::2] == ["02:10 halt price_move_1", "03:00 halt price_move_2"]


def test_a_directors_levels_judge_the_standing_value(day):
    day.index("09:00", 1900)
    day.command("09:01", "set_levels", "director", level1=1900, level2=1800, level3=1700)
    assert day.decisions() == ["09:01 halt level_1"]


def test_a_settlement_from_the_desk_ends_the_blindness():
    day = Timeline()
    day.quote("02:00", 22, 22.05)
    day.command("02:05", "set_settlement", "staff", symbol="VX/Z5", price=17)
    assert day.decisions() == ["02:05 halt price_move_1"]


def test_the_rules_follow_the_desks_hours(day):
    day.command("eve 15:25", "set_hours", extended=["01:00-09:00"], regular="09:00-15:15")
    day.quote("00:30", 22, 22.05)
    day.emini("00:40", "limit_bid")
    assert day.until("10:00").decisions() == ["01:00 halt emini_limit", "09:00 resume emini_limit"]


@pytest.mark.parametrize("regular", ["08:00-15:15", "08:30-16:00", "soon"])
def test_impossible_hours_are_refused(day, regular):
    assert not day.command("02:00", "set_hours", regular=regular)["applied"]


class TestConfirm:
    @pytest.fixture
    def day(self):
        day = Timeline(desk={"halt": "confirm", "confirm_seconds": 60}).settle()
        day.quote("02:00", 22, 22.05)
        assert (day.decisions(), len(day.alerts("halt_proposed"))) == ([], 1)
        return day

    def test_the_fifteen_minutes_run_from_the_confirmation(self, day):
        day.command("02:00:30", "confirm")
        assert day.until("03:00").decisions() == [
            "02:00:30 halt price_move_1",
            "02:15:30 resume price_move_1",
        ]

    def test_it_halts_by_itself_if_nobody_answers_in_time(self, day):
        day.quote("02:00:10", 26, 26.05)
        assert not day.command("02:01", "decline")["applied"]
        assert day.decisions() == ["02:01 halt price_move_1"]

    def test_a_declined_threshold_is_used_up(self, day):
        day.command("02:00:30", "decline")
        day.quote("02:05", 23, 23.05)
        day.quote("02:10", 25, 25.05)
        assert day.until("02:11").decisions() == ["02:11 halt price_move_2"]

    def test_a_waiver_withdraws_the_proposal_and_uses_nothing_up(self, day):
        day.command("02:00:30", "waive", rule="price_move")
        day.command("03:00", "restore", rule="price_move")
        assert day.until("03:01").decisions() == ["03:01 halt price_move_1"]

    def test_an_emini_proposal_goes_with_its_limit_state(self, day):
        day.emini("03:00", "limit_bid")
        day.emini("03:00:30", "normal")
        day.emini("08:29:30", "limit_bid")
        assert day.until("09:00").decisions()[2:] == []

    def test_a_market_decline_waits_for_nobody(self, day):
        day.close().index("09:00", 1860)
        assert day.decisions()[2:] == ["09:00 halt level_1"]


class TestManualResume:
    def test_the_desk_is_told_and_the_hold_stands(self):
        day = Timeline(desk={"resume": {"market_decline": "manual"}}).close()
        day.index("09:00", 1860)
        day.command("09:40", "resume")
        assert [day.when(each) for each in day.alerts("resume_due")] == ["09:15"]
        assert day.decisions() == ["09:00 halt level_1", "09:40 resume level_1"]

    def test_it_is_set_rule_by_rule(self):
        day = Timeline(desk={"resume": {"emini_limit": "manual"}}).settle()
        day.quote("02:00", 22, 22.05)
        day.emini("02:05", "limit_bid")
        assert day.until("09:00").decisions()[2:] == ["02:15 release price_move_1"]
        assert [day.when(each) for each in day.alerts("resume_due")] == ["08:30"]

    def test_a_limit_state_that_returns_keeps_the_same_hold(self):
        day = Timeline(desk={"resume": {"emini_limit": "manual"}})
        for when, state in (("01:00", "limit_bid"), ("01:10", "normal"), ("01:20", "limit_bid")):
            day.emini(when, state)
        assert day.decisions() == ["01:00 halt emini_limit"]
        assert day.of("alert_update", kind="resume_due", change="cleared")
