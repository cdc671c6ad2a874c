"""`haltmon calendar`."""

import json
from typing import Annotated

import typer

from monitor.cli.common import ConfigOption, JsonOption, date_from, policy_from
from monitor.market.calendar import Calendar, Expiries
from monitor.market.times import in_chicago


def calendar(
    date: Annotated[str, typer.Argument(metavar="DATE", help="Such as 2015-12-09.")],
    as_json: JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """Show a Business Day's session and front month."""
    asked = date_from(date)
    days = Calendar(policy_from(config).calendar)
    session, expiries = days.session(asked), Expiries(days)
    front = expiries.front_month(session.at(8, 30))
    settles = expiries.final_settlement_date(front)
    if as_json:
        fields = {
            "business_day": session.day.isoformat(),
            "periods": [period.fields() for period in session.periods],
            "early_close": session.early_close,
            "front_month": front.label,
            "final_settlement_date": settles.isoformat(),
        }
        print(json.dumps(fields))
        return
    if session.day != asked:
        print(f"{asked} is not a Business Day. The next one is:")
    print(f"{session.day:%A %Y-%m-%d}{', early close' * session.early_close} (Chicago time)")
    for period in session.periods:
        start, end = in_chicago(period.start), in_chicago(period.end)
        print(f"  {period.kind:<9} {start:%a %m-%d %H:%M} to {end:%a %m-%d %H:%M}")
    print(f"Front month {front.label}, final settlement {settles:%A %Y-%m-%d}")
