"""How one product differs from VX: its hours, its hold length and its underlying."""

import datetime
from dataclasses import dataclass, replace

from monitor.market.calendar import REGULAR, Period, Session
from monitor.market.calendar.session import parse_period
from monitor.market.section import Section, require

_A_DAY_MINUTES = 24 * 60


@dataclass(frozen=True)
class ProductTerms(Section):
    """None keeps what the rule set gives the product, or else what it gives VX."""

    # How long Levels 1 and 2 hold it.
    decline_minutes: int | None = None
    hours: str | None = None
    early_close_hours: str | None = None
    # For options: the product whose halts they follow.
    underlying: str | None = None

    def __post_init__(self) -> None:
        require(
            self.decline_minutes is None or 1 <= self.decline_minutes <= _A_DAY_MINUTES,
            f"decline_minutes must be from 1 to {_A_DAY_MINUTES:,}",
        )
        require(self.hours or not self.early_close_hours, "early_close_hours needs hours")
        for hours in (self.hours, self.early_close_hours):
            if hours is not None:
                parse_period(REGULAR, datetime.date(2026, 1, 2), hours)

    def over(self, defaults: "ProductTerms") -> "ProductTerms":
        return replace(defaults, **{name: each for name, each in vars(self).items() if each})

    def session(self, of_vx: Session) -> Session:
        """The product's own session on the same Business Day. It may have no periods."""
        if self.hours is None:
            return of_vx
        if of_vx.regular is None:
            return replace(of_vx, periods=())
        early = of_vx.early_close
        own = parse_period(REGULAR, of_vx.day, (early and self.early_close_hours) or self.hours)
        end = min(own.end, of_vx.regular.end if early else of_vx.end)
        return replace(of_vx, periods=(Period(REGULAR, own.start, end),) * (own.start < end))
