from hypothesis import given
from hypothesis import strategies as st

from monitor.log.kafka.election import share_out


def test_the_incumbent_keeps_the_only_partition():
    assert share_out([0], {"a": [], "z": [0]}) == {"a": [], "z": [0]}


def test_of_two_that_claim_it_only_one_gets_it():
    assert share_out([0], {"a": [0], "z": [0]}) == {"a": [0], "z": []}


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
