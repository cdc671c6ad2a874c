"""Final settlement dates, the front month and the customary primary E-mini."""

from datetime import date, time, timedelta

from monitor.market.calendar.business_days import Calendar
from monitor.market.calendar.schedule import schedule_for
from monitor.market.symbols import EMINI, VX, Contract
from monitor.market.times import chicago_ns, in_chicago

_WEDNESDAY, _FRIDAY = 2, 4
_THIRTY_DAYS = timedelta(days=30)


def _nth_weekday(first: date, weekday: int, n: int) -> date:
    return first + timedelta(days=(weekday - first.weekday()) % 7, weeks=n - 1)


def _third_friday(contract: Contract) -> date:
    return _nth_weekday(date(contract.year, contract.month, 1), _FRIDAY, 3)


def months_later(contract: Contract, months: int) -> Contract:
    year, month = divmod(contract.year * 12 + contract.month - 1 + months, 12)
    return Contract(contract.root, year, month + 1)


class Expiries:
    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._trading_ends: dict[Contract, int] = {}

    def final_settlement_date(self, contract: Contract) -> date:
        """Rule 1202(b). A weekly's number counts the Wednesdays of its year."""
        if contract.week:
            wednesday = _nth_weekday(date(contract.year, 1, 1), _WEDNESDAY, contract.week)
        else:
            wednesday = _third_friday(months_later(contract, 1)) - _THIRTY_DAYS
        if all(map(self._calendar.is_business_day, (wednesday, wednesday + _THIRTY_DAYS))):
            return wednesday
        return self._calendar.previous_business_day(wednesday)

    def trading_ends(self, contract: Contract) -> int:
        """The first instant at which a volatility future no longer trades (Rule 1202(e))."""
        if contract not in self._trading_ends:
            day = self.final_settlement_date(contract)
            stops = schedule_for(day).expiring_contract_stops
            self._trading_ends[contract] = (
                chicago_ns(day, stops) if stops else self._calendar.session(day).start
            )
        return self._trading_ends[contract]

    def front_month(self, ts: int) -> Contract:
        now = in_chicago(ts)
        contract = Contract(VX, now.year, now.month)
        return contract if ts < self.trading_ends(contract) else months_later(contract, 1)

    def emini_expires(self, contract: Contract) -> int:
        day = _third_friday(contract)
        if not self._calendar.is_stock_day(day):
            day = self._calendar.previous_stock_day(day)
        return chicago_ns(day, time(8, 30))

    def customary_emini(self, ts: int) -> Contract:
        """The nearest quarterly. It rolls eight days before expiry, with Thursday's session."""
        now = in_chicago(ts)
        contract = Contract(EMINI, now.year, (now.month + 2) // 3 * 3)
        roll = self._calendar.session(_third_friday(contract) - timedelta(days=8)).start
        return contract if ts < roll else months_later(contract, 3)
