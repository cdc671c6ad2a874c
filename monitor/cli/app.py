"""The list of commands."""

from typing import Annotated

import typer

from monitor.cli import (
    audit,
    bridge,
    calendar,
    check,
    desk,
    feed,
    preview,
    replay,
    run,
    status,
    user,
)
from monitor.cli.demo.command import demo

app = typer.Typer(
    help="Decides when trading in Cboe VIX futures must halt and resume.",
    no_args_is_help=True,
    add_completion=False,
    # A traceback with local variables could show a secret.
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"haltmon {version('haltmon')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


app.command()(demo)
app.command()(replay.replay)
app.command()(feed.feed)
app.command()(run.run)
app.command()(run.worker)
app.command()(bridge.bridge)
app.command()(calendar.calendar)
app.command()(check.check)
app.command()(preview.preview)
app.add_typer(audit.app, name="audit")
app.command()(audit.report)
app.command()(status.status)
app.command()(status.alerts)
app.command()(status.ack)
app.command(context_settings=desk.PASS_THROUGH, add_help_option=False)(desk.desk)
app.add_typer(user.app, name="user")
