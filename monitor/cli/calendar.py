"""`haltmon calendar`."""

import json
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.common import ConfigOption, JsonOption, date_from, policy_from, warn
from monitor.market.calendar import Calendar, Expiries
from monitor.market.times import in_chicago

HolidayFileOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Cboe's futures holidays, as downloaded.")
]


def calendar(
    date: Annotated[str, typer.Argument(metavar="DATE", help="Such as 2015-12-09.")],
    as_json: JsonOption = False,
    config: ConfigOption = None,
    holiday_file: HolidayFileOption = None,
) -> None:
    """Show a Business Day's session and front month."""
    from monitor.engine.alerts.unknown_hours import unknown_hours_text

    asked = date_from(date)
    days = Calendar(policy_from(config, holiday_file=holiday_file).calendar)
    session, expiries = days.session(asked), Expiries(days)
    front = expiries.front_month(session.at(8, 30))
    settles = expiries.final_settlement_date(front)
    if days.has_unknown_hours(friday := session.day - timedelta(days=3)):
        warn(unknown_hours_text(friday))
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
