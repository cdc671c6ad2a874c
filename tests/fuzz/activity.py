"""Records of each kind that surveillance reads, with many combinations of their fields."""

_CONTRACTS = ("VX/Z5", "VX/Z5", "VX/Z5", "VXF6", "VXT/Z5", "VXM/Z5", "VX50/Z5", "VX/X5", "RVX/Z5")
_SPREADS = ("VXZ5-VXF6", "VXZ5 + VXF6", "VX/Z5:1:S - VX/F6:2:B", "VXTZ5-VXTF6")
_PRICES = (17, 17.05, 17.005, 30, 9, 0.05, -0.5, 0)
_SIZES = (1, 100, 200, 60_000)


def activity_value(random):
    def some(**choices):
        return {name: random.choice(each) for name, each in choices.items()}

    def several(**choices):
        return [some(**choices) for _ in range(random.randrange(4))]

    sides, prices = ("buy", "sell"), (*_PRICES, None)
    kind = random.choice(("order", "order", "trade", "trade", "position", "opening", "allocation"))
    value = some(type=[kind], symbol=_CONTRACTS, side=sides, price=_PRICES, quantity=_SIZES)
    if kind == "position":
        held = some(account="ab", owner=("f", None), net=(0, 20_000, -60_000))
        return value | held | some(option=(None, None, "call"), delta=(None, 0.5, -1))
    if kind in ("opening", "allocation"):
        shares = {"lmm": (True, False), "allocated": (0, 1, 100)}
        return value | {"book": several(side=sides, price=prices, quantity=_SIZES, **shares)}
    legs = several(symbol=_CONTRACTS, side=(*sides, None), price=prices, quantity=(*_SIZES, None))
    return (
        value
        | random.choice(({}, {}, {"legs": legs}, some(symbol=_SPREADS), {"tas": True}))
        | some(order_type=("limit", "market", "stop_limit"), triggered=(True, False))
        | some(tif=("day", "ioc"), kind=("regular", "block", "ecrp"))
    )
