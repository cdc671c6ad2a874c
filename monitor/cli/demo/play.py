"""Runs the daemon, feeds it the story through its log, and tells the terminal what it decides."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import orjson

from monitor.cli.demo import story
from monitor.cli.terminal import printable
from monitor.config.settings import Settings
from monitor.daemon.instance import Instance
from monitor.daemon.service import daemon_jobs, run_until_stopped
from monitor.engine.context import Record
from monitor.engine.desk.authority import SENIOR
from monitor.engine.records import is_alert, is_decision
from monitor.engine.rulesets import EMINI_LIMIT
from monitor.feeds.batches import Batch, as_encoded_events
from monitor.feeds.decoder import Decoder
from monitor.log.connect import open_log
from monitor.log.publish import publish, steady
from monitor.market.times import SECOND, in_chicago, parse_ts
from monitor.web.access.links import OneTimeLink
from monitor.web.access.users import users_file
from monitor.web.server import listen, serve, url_of

_USER = "senior-1"


def settings_in(folder: Path) -> dict[str, Any]:
    # The story's minutes pass in seconds, so the usual intervals would be a din.
    alerts = {"escalate_seconds": 600, "remind_seconds": 0}
    names = {"prefix": "demo", "instance": "demo"}
    return {**names, "data_dir": folder, "clock": "event", "alerts": alerts}


async def play(settings: Settings, speed: float) -> None:
    label = story.label(settings.policy.rules)
    with users_file(settings).changing() as users:
        token = users.add(_USER, SENIOR).add_token("demo")
    with listen(settings.http) as listener:
        url = url_of(listener, settings.http)
        link = OneTimeLink(_USER, lambda path: _say(f"For another browser: {url}{path}"))
        welcome = (
            label,
            "",
            f"Open the console as {_USER} (the link works once):",
            f"  {url}{link.path}",
            "Or, in another terminal:",
            f"  export HALTMON_URL={url} HALTMON_TOKEN={token}",
            "  haltmon status",
            "",
            "Times are Chicago time. Ctrl-C stops the demo.",
        )
        async with open_log(settings) as log:
            instance = Instance(settings.model_copy(update={"label": label}), log)
            jobs = [serve(instance, listener, link), _perform(instance, speed, welcome)]
            await run_until_stopped([*jobs, _narrate(instance), *daemon_jobs(instance)])


async def _perform(instance: Instance, speed: float, welcome: Iterable[str]) -> None:
    while not instance.health()["deciding"]:
        await instance.view.changed(0.1)
    _say(*welcome)
    await publish(
        instance.log,
        [_batch(story.story(instance.settings.policy.rules))],
        pace=lambda before, after: story.screen_seconds(before, after) / speed,
    )
    # The clock then runs at its true rate until the close, so a timed halt still ends.
    seconds = range(story.END + SECOND, story.at("15:15") + 1, SECOND)
    await publish(instance.log, map(_batch, map(story.heartbeats, seconds)), pace=steady(1))


def _batch(events: list[story.Event]) -> Batch:
    rows = list(enumerate(map(orjson.dumps, events), 1))
    encoded_events = as_encoded_events(Decoder("demo", 0), rows)
    return Batch(encoded_events, [encoded.ts for encoded in encoded_events])


async def _narrate(instance: Instance) -> None:
    heard: list[Record] = []
    instance.view.listeners.append(heard.append)
    is_over = False
    while True:
        await instance.view.changed(1)
        _say(*_lines(heard))
        heard.clear()
        engine = instance.view.engine()
        if not is_over and engine and engine.state.now >= story.END:
            is_over = True
            _say("The story is over. The console and its commands go on until Ctrl-C.")


def _lines(records: list[Record]) -> Iterator[str]:
    """A market-wide halt is many decisions, and one line."""
    shown = [r for r in records if is_decision(r) or _alert_word(r)]
    shown.sort(key=lambda record: record["ts"])
    for _, group in groupby(shown, lambda r: (r["ts"], r.get("action"), r.get("reason", r["id"]))):
        first, *others = group
        when = f"{in_chicago(parse_ts(first['ts'])):%a %H:%M:%S}"
        if is_decision(first):
            products = first["product"] + (f" and {len(others)} more" if others else "")
            what = f"{first['action'].upper():<8}{products} ({first['rule']}): {first['reason']}"
        else:
            what = f"{_alert_word(first):<8}{first['text']}"
        yield f"{when}  {what} [{first['citation']}]"


def _alert_word(record: Record) -> str | None:
    """Findings are shown, and so is the alert that the later rules give in place of a halt."""
    if "finding" in record.get("evidence", ()):
        return "finding"
    return "ALERT" if is_alert(record) and record["kind"] == EMINI_LIMIT else None


def _say(*lines: str) -> None:
    for line in lines:
        print(printable(line), flush=True)
