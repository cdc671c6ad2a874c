import pytest

from tests.engine.surveillance.watch import Watch


def entry(quantity, allocated, **fields):
    return {"quantity": quantity, "allocated": allocated, **fields}


def lmm(quantity, allocated, **fields):
    return entry(quantity, allocated, lmm=True, **fields)


@pytest.mark.parametrize(
    ("quantity", "book"),
    [
        pytest.param(10, [entry(6, 6), entry(9, 4)], id="time priority"),
        pytest.param(10, [entry(20, 7), lmm(20, 3)], id="30%"),
        pytest.param(5, [entry(20, 3), lmm(20, 2)], id="1.5 rounds up"),
        pytest.param(8, [entry(20, 6), lmm(20, 2)], id="2.4 rounds down"),
        pytest.param(15, [entry(20, 10), lmm(20, 5)], id="4.5 rounds up"),
        pytest.param(10, [entry(20, 8), lmm(2, 2)], id="capped at quoted size"),
        pytest.param(20, [entry(20, 14), lmm(4, 4), lmm(9, 2)], id="shared in time order"),
        pytest.param(10, [entry(2, 2), lmm(20, 8), entry(9, 0)], id="then its turn in time"),
        pytest.param(10, [lmm(9, 0, price=20), entry(20, 10, price=19)], id="not at the best"),
        pytest.param(
            15,
            [entry(20, 10, price=20), entry(5, 5, price=19), lmm(9, 0, price=20)],
            id="nor at the next price that a fill reaches",
        ),
    ],
)
def test_the_right_allocation_passes_and_one_contract_astray_does_not(quantity, book):
    watch, fill = Watch(), {"symbol": "VXTY/Z5", "side": "buy", "quantity": quantity}
    assert watch.kinds("09:00", "allocation", book=book, **fill) == []
    book[0]["allocated"] += 1
    book[1]["allocated"] -= 1
    assert watch.kinds("09:00", "allocation", book=book, **fill) == ["allocation"]
    assert [each["id"] for each in watch.last["evidence"]["differences"]] == ["#1", "#2"]


def test_a_seller_meets_the_highest_bid_first():
    book = [entry(5, 0, price=19), entry(5, 5, price=20)]
    assert Watch().kinds("09:00", "allocation", side="sell", quantity=5, book=book) == []
