"""`haltmon demo`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.common import HttpOption, RulesOption, fail, run_async
from monitor.config import ConfigError

# No other setting is read, so the demo can never reach a real broker or real users.
_VARIABLES = ("HALTMON_HTTP", "HALTMON_HTTP__ADDRESS", "HALTMON_HTTP__HOSTS")


def demo(
    http: HttpOption = None,
    rules: RulesOption = None,
    speed: Annotated[
        float, typer.Option(metavar="N", help="Play N times as fast. At 1 it takes 3 minutes.")
    ] = 1,
) -> None:
    """Play what a rule set would have done on 9 March 2020, in the console. Needs no broker."""
    from tempfile import TemporaryDirectory

    from monitor.cli.demo.play import play, settings_in
    from monitor.config.load import load_settings
    from monitor.daemon.logs import configure_logs

    if not speed > 0:
        fail("--speed must be above 0")
    variables = {name: os.environ[name] for name in _VARIABLES if name in os.environ}
    configure_logs("error", "demo")
    with TemporaryDirectory(prefix="haltmon-demo-") as folder:
        try:
            settings = load_settings(
                None, {**settings_in(Path(folder)), "http": http, "rules": rules}, variables
            )
        except ConfigError as error:
            fail(f"configuration: {error}")
        run_async(play(settings, speed))
