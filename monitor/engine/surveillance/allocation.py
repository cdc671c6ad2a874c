"""Price-time priority with the participation right (Rule 406(b)(iii), Policy and Procedure XI)."""

from fractions import Fraction
from itertools import groupby

from monitor.engine.surveillance.evidence import Flagger
from monitor.engine.surveillance_policy import SurveillancePolicy
from monitor.market.activity import Allocation
from monitor.market.legs import BUY

MAX_DIFFERENCES_SHOWN = 20


def shares(fill: Allocation, right: Fraction) -> list[int]:
    """What each entry of the book is due, in the book's order."""
    book, due, left = fill.book, [0] * len(fill.book), fill.quantity

    def give(places: list[int], quantity: int) -> int:
        given = 0
        for place in places:
            share = min(quantity - given, book[place].quantity - due[place])
            due[place] += share
            given += share
        return given

    sign = 1 if fill.side == BUY else -1
    best_first = sorted(range(len(book)), key=lambda place: sign * book[place].price)
    for _, group in groupby(best_first, key=lambda place: book[place].price):
        places = list(group)
        traded = min(left, sum(book[place].quantity for place in places))
        makers = [place for place in places if book[place].lmm]
        by_right = give(makers, int(traded * right + Fraction(1, 2)))
        give(places, traded - by_right)
        # Rule 406(b)(iii)(A) gives the right only at the price that was best before the fill.
        left, right = left - traded, Fraction(0)
    return due


class Allocations:
    def __init__(self, policy: SurveillancePolicy, flagger: Flagger) -> None:
        self._flag = flagger.flag
        self._right = Fraction(policy.participation_percent) / 100

    def check(self, fill: Allocation) -> None:
        differences = [
            {"id": entry.id, "allocated": entry.allocated, "due": due}
            for entry, due in zip(fill.book, shares(fill, self._right), strict=True)
            if entry.allocated != due
        ]
        if not differences:
            return
        first = differences[0]
        self._flag(
            "allocation",
            "CFE Rule 406(b)(iii) and Policy and Procedure XI",
            fill,
            f"gives {first['id']} {first['allocated']:,} of {fill.quantity:,} contracts, where "
            f"its due is {first['due']:,}",
            quantity=fill.quantity,
            differences=differences[:MAX_DIFFERENCES_SHOWN],
            entries_differing=len(differences),
        )
