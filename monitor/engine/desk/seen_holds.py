"""Refuses a command about holds that have changed since its author looked."""

from collections.abc import Sequence

from monitor.engine.desk.request import Request
from monitor.engine.state import Hold
from monitor.market.errors import InvalidInput
from monitor.market.times import clock_text


def require_seen(request: Request, standing: Sequence[Hold], affected: Sequence[Hold]) -> None:
    """`standing` are all the holds of the command's products, and `affected` those it would change.

    A command lists each hold by its `version`. That is its `id` until it is extended.
    """
    if not request.has("holds"):
        for hold in affected:
            if hold.since > request.ts:
                raise InvalidInput(_changed(hold, "placed", hold.since))
        return
    listed = request.values["holds"]
    if not isinstance(listed, list) or not all(isinstance(each, str) for each in listed):
        raise InvalidInput("holds must be a list of ids")
    unmatched = set(listed)
    seen = [hold for hold in standing if unmatched & {hold.id, hold.version}]
    for hold in seen:
        # Whoever extended a hold has seen that, and may go on using its id.
        own = hold.changed_by == request.user and hold.changed_at <= request.ts
        if hold.version and hold.version not in unmatched and not own:
            raise InvalidInput(_changed(hold, "extended or renewed", hold.changed_at))
        unmatched -= {hold.id, hold.version}
    if unmatched:
        raise InvalidInput("a hold that you saw has been lifted or changed since. Look again")
    if seen != list(affected):
        for hold in standing:
            if hold not in seen:
                raise InvalidInput(_changed(hold, "placed", hold.since))


def require_unextended(request: Request, holds: Sequence[Hold]) -> None:
    """With no list to go by, refuse to lift a hold that was extended after the command's stamp."""
    for hold in () if request.has("holds") else holds:
        if hold.changed_at > request.ts:
            raise InvalidInput(_changed(hold, "extended or renewed", hold.changed_at))


def _changed(hold: Hold, how: str, at: int) -> str:
    return (
        f"the {hold.rule} hold on {hold.product} was {how} at {clock_text(at)}, and this command "
        f"does not show that you saw that. Look again: it is now {hold.version or hold.id}"
    )
