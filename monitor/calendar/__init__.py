"""When VX trades, and which contracts are current."""

from monitor.calendar.business_days import Calendar
from monitor.calendar.expiries import Expiries
from monitor.calendar.schedule import Override
from monitor.calendar.session import EXTENDED, REGULAR, Period, Session

__all__ = ["EXTENDED", "REGULAR", "Calendar", "Expiries", "Override", "Period", "Session"]
