from monitor.cli.common import counted


def test_a_count_of_one_is_singular():
    texts = [counted(number, "commit") for number in (0, 1, 1200)]
    assert texts == ["0 commits", "1 commit", "1,200 commits"]
