"""Makes whole quotes from a feed that sends only what has changed.

What the feed has sent is kept apart from the quotes that the rules hold. The rules drop a crossed
quote, and a book that moves one side at a time is often crossed for a moment.
"""

from monitor.engine.state import State
from monitor.market.events import PartialQuote, Quote
from monitor.market.symbols import EMINI, VX, contract_of
from monitor.market.times import DAY

MAX_BOOKS = 2000
# Longer than any closure. A price that has not been sent for so long is no longer in the book.
KEPT_NS = 5 * DAY

# By field, its stamp and value.
_Book = dict[str, tuple[int, int]]


def whole_quote(state: State, update: PartialQuote) -> Quote:
    """The top of book after `update`. One that comes late never replaces a newer value."""
    books = state.partial_books
    if update.symbol not in books and len(books) >= MAX_BOOKS:
        _make_room(books)
    held = books.get(update.symbol, {})
    held = {name: each for name, each in held.items() if each[0] > update.ts - KEPT_NS}
    sent = {name: (update.ts, value) for name, value in update.changes.items()}
    newer = {name: each for name, each in sent.items() if update.ts >= held.get(name, each)[0]}
    books[update.symbol] = book = held | newer
    # An update that changes nothing is still judged, as any late quote is.
    ts, shown = (_newest(book), book) if newer else (update.ts, book | sent)
    return Quote(ts, update.symbol, _side(shown, "bid"), _side(shown, "ask"), update.origin)


def _side(book: _Book, name: str) -> int:
    size = book.get(f"{name}_size")
    return book[name][1] if name in book and (size is None or size[1]) else 0


def _newest(book: _Book) -> int:
    return max((ts for ts, _ in book.values()), default=0)


def _make_room(books: dict[str, _Book]) -> None:
    """Forget the stalest half, and last of all the contracts that can halt the market."""
    ranked = sorted(books, key=lambda each: (_can_halt(each), _newest(books[each]), each))
    for symbol in ranked[: len(books) // 2]:
        del books[symbol]


def _can_halt(symbol: str) -> bool:
    contract = contract_of(symbol)
    return not contract.week and contract.root in (VX, EMINI)
