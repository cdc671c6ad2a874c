import pytest

from tests.engine.surveillance.watch import Watch, leg


def legs(*sizes):
    months = ("VX/Z5", "VX/F6", "VX/G6")
    return {
        "quantity": None,
        "legs": [
            leg(month, "buy" if size > 0 else "sell", abs(size))
            for month, size in zip(months, sizes, strict=False)
        ],
    }


@pytest.mark.parametrize(
    ("fields", "problem"),
    [
        ({"quantity": 200}, None),
        ({"quantity": 199}, "quantity of 199 is under 200"),
        (legs(200, -50), None),
        (legs(199, -199), "largest leg of 199"),
        ({"symbol": "VX/Z5:1:S - VX/F6:2:B", "quantity": 100}, None),
        ({"symbol": "VX/Z5:1:S - VX/F6:2:B", "quantity": 99}, "largest leg of 198"),
        (legs(100, 100, 100), None),
        (legs(-150, -150), None),
        (legs(150, 149), "strip of 299"),
        (legs(250, 99), "leg of 99"),
        ({"quantity": 200, "tas": True, "price": 0.01}, None),
        ({**legs(200, -200), "tas": True, "price": 0.01}, None),
        ({**legs(200, 200), "tas": True, "price": 0.01}, "cannot trade at settlement"),
        ({"quantity": 200, "price": 17.01}, None),
        ({"quantity": 200, "price": 17.015}, "off the 0.01 increment"),
        ({**legs(200, -200), "price": -0.015}, "off the 0.01 increment"),
        ({"kind": "ecrp", "price": 17.01}, None),
        ({"kind": "ecrp", "price": 17.015}, "no valid ECRP"),
        ({"kind": "regular", "price": 17.015}, None),
    ],
)
def test_blocks(fields, problem):
    watch = Watch()
    assert watch.trade("09:00", **{"kind": "block", **fields}) == (
        ["block_trade"] if problem else []
    )
    assert not problem or problem in watch.last["text"]
