"""Final settlement dates, the front month and the customary primary E-mini."""

from datetime import date, time, timedelta
from functools import lru_cache

from monitor.market.calendar.business_days import Calendar
from monitor.market.calendar.schedule import schedule_for
from monitor.market.symbols import EMINI, VX, Contract
from monitor.market.times import chicago_ns, in_chicago

_WEDNESDAY, _FRIDAY = 2, 4
_THIRTY_DAYS = timedelta(days=30)
_STOCKS_OPEN = time(8, 30)
# How long before its third Friday an E-mini gives way to the next. These are CME's conventions.
_THURSDAY_ROLL, _MONDAY_ROLL = timedelta(days=8), timedelta(days=4)
_MONDAY_ROLLS_FROM = date(2022, 6, 1)


def _nth_weekday(first: date, weekday: int, n: int) -> date:
    return first + timedelta(days=(weekday - first.weekday()) % 7, weeks=n - 1)


def _third_friday(contract: Contract) -> date:
    return _nth_weekday(date(contract.year, contract.month, 1), _FRIDAY, 3)


def months_later(contract: Contract, months: int) -> Contract:
    year, month = divmod(contract.year * 12 + contract.month - 1 + months, 12)
    return Contract(contract.root, year, month + 1)


def _quarters_emini(ts: int) -> Contract:
    now = in_chicago(ts)
    return Contract(EMINI, now.year, (now.month + 2) // 3 * 3)


class Expiries:
    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._trading_ends: dict[Contract, int] = {}
        # Each step of the engine asks many times about one instant.
        self.front_month = lru_cache(maxsize=4)(self._front_month)
        self.customary_emini = lru_cache(maxsize=4)(self._customary_emini)

    def final_settlement_date(self, contract: Contract) -> date:
        """Rule 1202(b). A weekly's number counts its year's Wednesdays, less January 1."""
        if contract.week:
            wednesday = _nth_weekday(date(contract.year, 1, 2), _WEDNESDAY, contract.week)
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

    def _front_month(self, ts: int) -> Contract:
        now = in_chicago(ts)
        contract = Contract(VX, now.year, now.month)
        return contract if ts < self.trading_ends(contract) else months_later(contract, 1)

    def emini_expires(self, contract: Contract) -> int:
        day = _third_friday(contract)
        if not self._calendar.is_stock_day(day):
            day = self._calendar.previous_stock_day(day)
        return chicago_ns(day, _STOCKS_OPEN)

    def _customary_emini(self, ts: int) -> Contract:
        """The nearest quarterly, until it rolls at 08:30 on a day shortly before its expiry."""
        contract = _quarters_emini(ts)
        friday = _third_friday(contract)
        rolls = friday - (_THURSDAY_ROLL if friday < _MONDAY_ROLLS_FROM else _MONDAY_ROLL)
        return contract if ts < chicago_ns(rolls, _STOCKS_OPEN) else months_later(contract, 3)

    def in_emini_roll_week(self, ts: int) -> bool:
        """Whether either of two E-minis may be the primary.

        That is from the session for the Thursday eight days before an expiry, to the expiry.
        """
        contract = _quarters_emini(ts)
        starts = self._calendar.session(_third_friday(contract) - _THURSDAY_ROLL).start
        return starts <= ts < self.emini_expires(contract)
