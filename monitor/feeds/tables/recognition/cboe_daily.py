"""Which contract one of Cboe's daily files is of."""

from monitor.feeds.tables.daily import CBOE_MONTH, Daily
from monitor.feeds.tables.layout import Reading
from monitor.feeds.tables.recognition import file_names
from monitor.feeds.tables.recognition.sample import Sample
from monitor.feeds.tables.recognition.sizes import fits, wrong_size
from monitor.market.calendar import Calendar, Expiries
from monitor.market.symbols import MINI_VX, VX, Contract

# A monthly near its expiry has far more contracts open than this, and a weekly far fewer.
_MOST_OPEN_IN_A_WEEKLY = 10_000
_FIRST_WEEKLY_YEAR, _LONGEST_WEEKLY_DAYS = 2015, 70


def identify(sample: Sample, reading: Reading) -> str:
    """Cboe's lines name only the month. Weeklies and minis have the same ones as the monthly."""
    options = sample.options
    own = options.symbol if "symbol" in options.own_flags else None
    claims = [own] if own else file_names.symbols_in_name(sample)
    contract = next(filter(None, map(sample.contract, claims)), None)
    expires = None if own else file_names.expiry_in_name(sample)
    product = None if own else file_names.cboe_product(sample)
    reading.product = product or (MINI_VX if MINI_VX in claims else VX)
    if contract:
        reading.product = contract.symbol.partition("/")[0]
    elif expires:
        reading.expires = expires
    months = filter(None, map(CBOE_MONTH.fullmatch, sample.symbols))
    found = (sample.contract(f"{reading.product}/{month[1]}{month[2]}") for month in months)
    contracts = list(filter(None, found))
    if not fits(sample, reading.product, prices := sample.prices("settle")):
        raise wrong_size(sample, reading.product, "by its lines", prices)
    if len(contracts) != 1:
        return f" of {reading.product}"
    expiries = Expiries(Calendar(options.policy.calendar))
    contract_is_named = bool(contract or expires or product not in (None, VX))
    contract = Daily(reading, sample.read, options).expiring(contracts[0], expires)
    if not contract_is_named and _may_be_weekly(sample, contract, expiries):
        raise sample.problem(
            "may be a weekly's file, which has the same lines as the monthly's. Keep Cboe's name "
            "for it or, if it is the monthly's, give "
            + options.flag("symbol", contract.label, alone=True)
        )
    term = "weekly" if contract.week else "monthly"
    why = "by --symbol" if own else "by its name" if contract_is_named else "by its lines"
    return f" of the {term} {contract.label} ({why})"


def _may_be_weekly(sample: Sample, monthly: Contract, expiries: Expiries) -> bool:
    if file_names.name_has(sample, "WEEK"):
        return True
    days, expires = list(filter(None, sample.days)), expiries.final_settlement_date(monthly)
    if not days or monthly.year < _FIRST_WEEKLY_YEAR or monthly.root != VX:
        return False
    if (expires - min(days)).days > _LONGEST_WEEKLY_DAYS:
        return False
    open_interest = sample.prices("open_interest")
    thin = bool(open_interest) and max(open_interest) < _MOST_OPEN_IN_A_WEEKLY
    return thin or (max(days) - expires).days in range(2, 20)
