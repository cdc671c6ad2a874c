from hypothesis import given
from hypothesis import strategies as st

from monitor.log.kafka.election import share_out, standing_claims
from monitor.log.kafka.takeover import Silence


def test_the_incumbent_keeps_the_only_partition():
    assert share_out([0], {"a": [], "z": [0]}) == {"a": [], "z": [0]}


def test_of_two_that_claim_it_only_one_gets_it():
    assert share_out([0], {"a": [0], "z": [0]}) == {"a": [0], "z": []}


def test_one_that_was_dropped_and_is_back_unseats_nobody():
    assert share_out([0], standing_claims({"a": [0, -1], "z": [0]})) == {"a": [], "z": [0]}


def test_one_that_was_dropped_keeps_what_nobody_has_taken():
    assert share_out([0], standing_claims({"a": [], "z": [0, -1]})) == {"a": [], "z": [0]}


def judged(heartbeats, silence=None, now=100):
    """`L` is the leader's heartbeat, `o` our own, and `s` another standby's."""
    silence = silence or Silence(1.5)
    for member in heartbeats:
        silence.heard(member, leads=member == "L", is_own=member == "o")
    return silence.dead_leader(now)


def test_a_leader_is_dead_after_six_heartbeats_of_our_own():
    assert judged("Loooooo") == "L"
    assert judged("Looooo") is None
    assert judged("LoooooLooooo") is None
    assert judged("Lssssssso") is None


def test_a_leader_that_never_sent_a_heartbeat_is_left_to_its_session():
    assert judged("o" * 50) is None


def test_nobody_is_removed_just_after_the_broker_was_slow():
    (silence := Silence(1.5)).was_slow(95)
    assert judged("Loooooo", silence) is None
    assert judged("", silence, now=106) == "L"


def test_two_instances_do_not_keep_removing_each_other():
    silence = Silence(1.5)
    silence.removed(10)
    assert judged("Loooooo", silence) == "L"
    silence.removed(20)
    assert judged("Loooooo", silence) is None
    assert judged("", silence, now=700) == "L"


def test_a_new_worker_takes_only_its_share():
    assert share_out(range(4), {"new": [], "old": [0, 1, 2, 3]}) == {"old": [0, 1], "new": [2, 3]}


@given(
    st.integers(0, 12),
    st.dictionaries(st.text(max_size=2), st.lists(st.integers(0, 14), unique=True), min_size=1),
)
def test_each_partition_has_one_holder_and_shares_are_even(count, holding):
    shares = share_out(range(count), holding).values()
    assert sorted(partition for share in shares for partition in share) == [*range(count)]
    assert max(map(len, shares)) - min(map(len, shares)) <= 1
