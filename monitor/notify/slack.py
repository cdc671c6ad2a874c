"""The body for a Slack incoming webhook."""

import html
import re

import orjson

from monitor.engine.context import Record
from monitor.market.times import clock_text, in_chicago, parse_ts

MAX_TEXT_CHARS = 3000


def slack_body(record: Record) -> bytes:
    if record["type"] == "decision":
        until = f" until {clock_text(parse_ts(record['until']))}" if record["until"] else ""
        text = f"{record['action'].upper()} {record['product']}{until}: {record['reason']}"
    else:
        text = f"{record['severity'].upper()}: {record['text']}"
    ts = parse_ts(record["ts"])
    facts = (f"{in_chicago(ts):%Y-%m-%d} {clock_text(ts)}", record.get("citation"), record["id"])
    # On one line, so that a note cannot pass for a second message.
    line = " ".join(text.split())[:MAX_TEXT_CHARS]
    return orjson.dumps(
        {
            "text": _inert(f"{line}\n{' | '.join(filter(None, facts))}"),
            "mrkdwn": False,
            "unfurl_links": False,
            "unfurl_media": False,
        }
    )


def _inert(text: str) -> str:
    """Slack's mentions and links need < and >. Its imitators act on a bare @channel too."""
    return re.sub(r"(?<![^\W_])@(?=\w)", "@\u200b", html.escape(text, quote=False))
