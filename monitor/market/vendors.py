"""Vendors' names for columns, products and the S&P 500, and the names that a user adds."""

import re
from dataclasses import dataclass, field

from monitor.market.section import Section, require

# Our name for a column, then other headings for it. Case, spaces and punctuation do not count.
# Where a header has several headings for one thing, the earliest here is taken.
COLUMNS = {
    "ts": "timestamp datetime ts_recv ts_event time_stamp quote_datetime trade_datetime epoch unix "
    "unix_time unix_timestamp window_start sip_timestamp participant_timestamp event_time "
    "bar_time start_time open_time t",
    "time": "trade_time quote_time time_of_day times local_time",
    "date": "trade_date trading_date settlement_date settle_date observation_date business_day "
    "quote_date dates caldt dtyyyymmdd day exchange_date effective_date",
    "symbol": "local_symbol futures contract raw_symbol contract_symbol event_symbol ticker "
    "instrument sym ric security underlying_symbol",
    "bid": "bid_price bid_px bid_px_00 price_bid px_bid best_bid best_bid_price bid_price_1 "
    "bid_1 bp",
    "ask": "offer ask_price offer_price ask_px ask_px_00 price_ask px_ask best_ask best_offer "
    "best_ask_price best_offer_price ask_price_1 ask_1 ofr ap",
    "bid_size": "bid_sz bid_sz_00 size_bid bid_qty bid_quantity best_bid_size bid_size_1 bsize "
    "bid_siz bs",
    "ask_size": "offer_size ask_sz ask_sz_00 size_ask ask_qty offer_qty ask_quantity best_ask_size "
    "best_offer_size ask_size_1 asize ask_siz ofr_siz as",
    "price": "last_price trade_price last px_last latest last_sale trdprc_1",
    "value": "index_value index_level sp500 s_p_500 spx spx_index gspc spindx val index",
    "open": "open_price px_open o",
    "high": "high_price px_high h",
    "low": "low_price px_low l",
    "close": "close_last close_price closing_price px_close c adj_close adjusted_close "
    "close_close_price_adjusted_for_splits",
    "settle": "settlement settlement_price settle_price daily_settlement_price px_settle sett",
    "low_limit": "low_limit_price lower_limit lower_price_limit limit_down",
    "high_limit": "high_limit_price upper_limit upper_price_limit limit_up",
    "quantity": "size qty trade_size last_size",
    "expiration": "expiration_date expiry expiry_date last_trade_date_or_contract_month "
    "contract_month maturity maturity_date",
}

# A vendor's root, and ours.
ROOTS = {
    "VI": "VX",  # Barchart
    "EP": "ES",  # CQG
}
# Roots that count only before Bloomberg's market sector, as in `UXZ5 Index`.
BLOOMBERG_ROOTS = {"UX": "VX"}
# Before or after a symbol, as in `CBOE:VXZ2025`, `/ESU26:XCME` and `ESZ25.CME`.
EXCHANGES = ("CBOE", "CFE", "XCBF", "CBF", "CME_MINI", "CME", "XCME", "GLOBEX", "F.US")

INDEX = "SPX"
# Without their punctuation, so that `SPXX` stands for `$SPX.X`.
INDEX_NAMES = frozenset(
    {INDEX, "GSPC", "INX", "SP500", "SANDP500", "SPXINDEX", "SP500INDEX", "SPXX", "SPXXO", "INXX"}
    | {"ISPX", "SPSPX", "CBOESPX", "TVCSPX", "INDEXSPX", "SPXCBOE", "INDEXSPINX", "GSPCINDX"}
)
# What is often mistaken for the S&P 500, by the word in a file's name that gives it away.
NOT_THE_INDEX = frozenset(
    {"SPY", "IVV", "VOO", "SSO", "UPRO", "SPXL", "SPXS", "SPXU", "QQQ", "DIA", "IWM", "XSP"}
    | {"SPXT", "SPXTR", "SP500TR", "SPTR", "SPXEW", "OEX", "NDX", "IXIC", "DJI", "DJIA", "RUT"}
    | {"US500", "USA500", "USA500IDXUSD", "SPX500", "SPX500USD", "SPXUSD", "CFD"}
    | {"MES", "NQ", "MNQ", "YM", "RTY", "VIX", "VVIX", "VXX", "UVXY", "NASDAQ100", "RUSSELL"}
    | {"STOXX", "SX5E", "SP400", "SP600", "SPXTRN", "SP500EW", "SP500NTR"}
)
# Words that make something else of the index, VX or the E-mini, as in "S&P 500 Futures".
RELATIVES = {
    INDEX: "FUTURE FUTURES FUT CONTINUOUS OPTION OPTIONS ETF TR NTR EQUAL GROWTH MIDCAP SMALLCAP "
    "SECTOR TECHNOLOGY HEDGED EUR GBP "
    # Brokers whose "S&P 500" is a CFD.
    "CAPITALCOM DUKASCOPY FOREXCOM OANDA PEPPERSTONE VANTAGE",
    "VX": "MINI WEEKLY WEEKLYS WEEKLIES OPTION OPTIONS TAS",
    "ES": "MICRO OPTION OPTIONS",
}


def bare(name: str) -> str:
    """A name's letters and digits in capitals, which is how names are compared."""
    return "".join(filter(str.isalnum, name.upper()))


@dataclass(frozen=True)
class Vendors(Section):
    """A user's additions, each from the vendor's name to ours. They win over the tables above."""

    columns: dict[str, str] = field(default_factory=dict)
    roots: dict[str, str] = field(default_factory=dict)
    symbols: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for theirs, ours in self.columns.items():
            require(bare(theirs), f"columns: {theirs!r} has no letters or digits")
            require(
                ours in COLUMNS or ours == "-",
                f"columns.{theirs} must be one of {', '.join(COLUMNS)}, or - to skip it",
            )
        for name in (*self.roots, *self.roots.values()):
            require(re.fullmatch("[A-Za-z]{1,10}", name), f"roots: {name!r} must be letters alone")
