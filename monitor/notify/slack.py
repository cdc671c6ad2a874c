"""Delivery to a Slack incoming webhook, which takes one post a second.

Whatever is waiting when a post is due can go in that one post, so nothing queues ahead of a halt.
"""

import html
import re
from collections import Counter
from collections.abc import Sequence

import orjson

from monitor.engine.alerts.queue import CRITICAL, NOTIFIED_OCCURRENCES, SEVERITIES
from monitor.engine.context import Record
from monitor.engine.records import is_decision
from monitor.market.times import clock_text, in_chicago, parse_ts
from monitor.notify.links import link_to
from monitor.notify.webhook import Webhook, readable

PACE_SECONDS = 1.0
MAX_TEXT_CHARS = 3000
# So few go one by one, unless an urgent one is among those behind the first.
MAX_UNFOLDED = 3
# For a post of several. With these it stays under Slack's 40,000 characters, escapes included.
MAX_URGENT = 10
MAX_LISTED = 5
_SHORT_TEXT_CHARS = 300


class Slack(Webhook):
    folds = True

    def wants(self, record: Record) -> bool:
        return super().wants(record) and not record.get("folded")

    def how_many(self, waiting: Sequence[Record]) -> int:
        urgent = [place for place, record in enumerate(waiting) if _is_urgent(record)]
        if len(waiting) <= MAX_UNFOLDED and not any(urgent):
            return 1
        return urgent[MAX_URGENT] if len(urgent) > MAX_URGENT else len(waiting)

    async def send_folded(self, records: Sequence[Record]) -> None:
        with readable():
            body = folded_body(records, self._console_url)
        await self._post(body)

    def _pace_seconds(self) -> float:
        return PACE_SECONDS

    def _body(self, record: Record, value: bytes) -> bytes:
        return slack_body(record, self._console_url)


def slack_body(record: Record, console_url: str) -> bytes:
    return _post_of(_lines(record, console_url, MAX_TEXT_CHARS))


def folded_body(records: Sequence[Record], console_url: str) -> bytes:
    """The urgent records whole and in order, then the gravest of the rest, then a count."""
    lines = []
    for record in filter(_is_urgent, records):
        lines += [*_lines(record, console_url, _SHORT_TEXT_CHARS), ""]
    rest = [record for record in records if not _is_urgent(record)]
    rest.sort(key=lambda alert: -SEVERITIES.index(alert["severity"]))
    for alert in rest[:MAX_LISTED]:
        lines += _lines(alert, console_url, _SHORT_TEXT_CHARS)
    if counted := Counter(alert["kind"] for alert in rest[MAX_LISTED:]):
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in counted.most_common())
        lines.append(f"And {counted.total():,} more: {kinds[:MAX_TEXT_CHARS]} | {console_url}/")
    return _post_of(lines)


def _is_urgent(record: Record) -> bool:
    """A resume counts too, or a post could end on a halt that is over."""
    if is_decision(record) or record.get("kind") in ("resume", "flapping_ended"):
        return True
    is_news = record.get("kind") not in ("escalation", "reminder")
    return is_news and record.get("severity") == CRITICAL


def _lines(record: Record, console_url: str, max_chars: int) -> list[str]:
    if is_decision(record):
        until = f" until {clock_text(parse_ts(record['until']))}" if record["until"] else ""
        text = f"{record['action'].upper()} {record['product']}{until}: {record['reason']}"
    else:
        times = f" ({record['count']:,} times)" if record.get("count", 1) > 1 else ""
        text = f"{record['severity'].upper()}{times}: {record['text']}"
    ts = parse_ts(record["ts"])
    facts = (
        f"{in_chicago(ts):%Y-%m-%d} {clock_text(ts)}",
        record.get("citation"),
        record["id"],
        link_to(console_url, record),
    )
    # On one line, so that a note cannot pass for a second message.
    lines = [" ".join(text.split())[:max_chars], " | ".join(filter(None, facts))]
    if record.get("count", 1) >= NOTIFIED_OCCURRENCES and record["active"] and _is_urgent(record):
        lines.append("It keeps coming back, so quick repeats are now only counted on the console.")
    return [*lines, f"Next: {record['next_step']}"] if record.get("next_step") else lines


def _post_of(lines: list[str]) -> bytes:
    text = _inert("\n".join(lines).strip())
    return orjson.dumps(
        {"text": text, "mrkdwn": False, "unfurl_links": False, "unfurl_media": False}
    )


def _inert(text: str) -> str:
    """Slack's mentions and links need < and >. Its imitators act on a bare @channel too."""
    return re.sub(r"(?<![^\W_])@(?=\w)", "@\u200b", html.escape(text, quote=False))
