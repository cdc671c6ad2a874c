"""The E-mini's states, and what moves it between them.

The feed may send `normal`, `limit_bid`, `limit_offered` or `limit_halt`, and that is then the
state. The table gives the effect of everything else. CME has no status that means "limit down",
so the book and the limits must tell; and only the feed can end a stop, for a stopped book says
nothing.
"""

from enum import IntEnum

from monitor.market.events import LIMIT_BID, LIMIT_HALT, LIMIT_OFFERED, NORMAL, PAUSED

LIMIT_STATES = (LIMIT_BID, LIMIT_OFFERED, LIMIT_HALT)
STATE_WORDS = {
    LIMIT_BID: "limit bid",
    LIMIT_OFFERED: "limit offered",
    LIMIT_HALT: "halted by a price limit",
}


class Cause(IntEnum):
    BID_AT_HIGH = 0
    OFFER_AT_LOW = 1
    # The book was at a limit, and no longer is.
    OFF_LIMIT = 2
    # Limits arrive that are stamped in a later Business Day than the state.
    NEW_LIMITS = 3
    PAUSE = 4
    LONG_PAUSE = 5


# fmt: off
_NEXT = {
    #               BID_AT_HIGH OFFER_AT_LOW   OFF_LIMIT   NEW_LIMITS  PAUSE       LONG_PAUSE
    NORMAL:        (LIMIT_BID,  LIMIT_OFFERED, NORMAL,     NORMAL,     PAUSED,     NORMAL),
    LIMIT_BID:     (LIMIT_BID,  LIMIT_OFFERED, NORMAL,     NORMAL,     LIMIT_HALT, LIMIT_BID),
    LIMIT_OFFERED: (LIMIT_BID,  LIMIT_OFFERED, NORMAL,     NORMAL,     LIMIT_HALT, LIMIT_OFFERED),
    PAUSED:        (LIMIT_HALT, LIMIT_HALT,    PAUSED,     PAUSED,     PAUSED,     LIMIT_HALT),
    LIMIT_HALT:    (LIMIT_HALT, LIMIT_HALT,    LIMIT_HALT, LIMIT_HALT, LIMIT_HALT, LIMIT_HALT),
}
# fmt: on


def next_state(state: str, cause: Cause) -> str:
    return _NEXT[state][cause]
