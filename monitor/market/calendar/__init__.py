"""When VX trades, and which contracts are current."""

from monitor.market.calendar.business_days import Calendar
from monitor.market.calendar.expiries import Expiries
from monitor.market.calendar.schedule import Override
from monitor.market.calendar.session import EXTENDED, REGULAR, Period, Session

__all__ = ["EXTENDED", "REGULAR", "Calendar", "Expiries", "Override", "Period", "Session"]
