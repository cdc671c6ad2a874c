"""One run: feed, inflict faults, then compare with an undisturbed daemon on the same input."""

import asyncio
import random
import shutil
import statistics
from collections import Counter
from contextlib import ExitStack
from datetime import date

from monitor.audit.verify import verify_day
from monitor.config.load import load_settings
from monitor.journal.chain import PUBLISHING_FIELDS
from monitor.log.base import Message
from monitor.log.connect import open_log
from monitor.market.events import FEEDS
from tests.chaos.faults import Faults
from tests.chaos.market import Feed
from tests.chaos.staff import Staff
from tests.daemon_process import Daemon, Topics
from tests.embedded import stored
from tests.services import Kafka, wait_for

LAST_COMMAND = (
    b'{"type": "command", "ts": %d, "user": "staff-2", "role": "staff", "action": "notice", '
    b'"text": "the end", "id": "last"}'
)


def chaos(directory, seed, count, brokers, say=lambda _: None):
    """Figures of a run with `count` faults. With no brokers it uses the embedded log."""
    with ExitStack() as stack:
        kafka, flags = None, ["--clock", "event"]
        if brokers:
            kafka = stack.enter_context(Kafka(directory / "kafka", brokers=brokers, proxied=True))
            flags += ["--kafka", kafka.bootstrap]

        def read(name, prefix="haltmon"):
            if kafka:
                return Topics(kafka.bootstrap, prefix).read(name)
            return stored(directory, name, prefix)

        def has_finished(prefix):
            return any(each.get("command") == "last" for each in read("trail", prefix))

        daemons = [Daemon(directory, *flags, kafka__partitions=3) for _ in range(2)]
        token = daemons[0].new_token("staff-1", "staff")
        for daemon in daemons:
            stack.enter_context(daemon)
        rng = random.Random(seed)
        faults = Faults(daemons, kafka, rng)
        faults.settle()
        settings = load_settings(
            flags={"kafka": kafka and kafka.bootstrap}, environment=daemons[0].env
        )
        feed, staff = Feed(settings, seed), Staff(daemons, token, seed)
        feed.start()
        staff.start()
        kinds = Faults.ON_KAFKA if kafka else Faults.ON_EMBEDDED
        # Every kind comes once before any comes again.
        plan = [kind for _ in range(count) for kind in rng.sample(kinds, len(kinds))][:count]
        for number, kind in enumerate(plan, 1):
            say(f"fault {number} of {count}: {kind}")
            faults.inflict(kind)
        faults.settle()
        feed.finish()
        staff.finish()
        asyncio.run(_append(settings, Message("commands", LAST_COMMAND % feed.last_ts, b"desk")))
        wait_for(lambda: has_finished("haltmon"), 120)
        assert [daemon.stop() for daemon in daemons] == [0, 0]

        say("running the same input undisturbed")
        inputs = {f"topics__{feed}": f"haltmon.{feed}" for feed in FEEDS}
        if not kafka:
            shutil.copy(directory / "data" / "haltmon.sqlite", directory / "data" / "calm.sqlite")
        with Daemon(directory, *flags, "--prefix", "calm", **inputs):
            wait_for(lambda: has_finished("calm"), 300)
        decisions = read("decisions")
        assert [each["seq"] for each in decisions] == list(range(1, len(decisions) + 1))
        assert _content(decisions) == _content(read("decisions", "calm"))
        updates = [each for each in read("trail") if each.get("change") == "acknowledged"]
        acknowledged = Counter(each["alert"] for each in updates)
        assert all(acknowledged[alert] == 1 for alert in staff.confirmed)
        days = sorted({each["business_day"] for each in decisions})
        days = rng.sample(days, min(len(days), count))
        say(f"verifying {len(days)} Business Days")
        assert asyncio.run(_problems(settings, days)) == []
    return {
        "seed": seed,
        "brokers": brokers,
        "faults": dict(Counter(plan)),
        "events": feed.sent,
        "decisions": len(decisions),
        "confirmed_acknowledgements": len(staff.confirmed),
        "verified_days": len(days),
        "takeover_seconds": {
            kind: {"median": round(statistics.median(times), 1), "longest": round(max(times), 1)}
            for kind, times in faults.takeovers.items()
        },
    }


def _content(decisions):
    return [{k: v for k, v in each.items() if k not in PUBLISHING_FIELDS} for each in decisions]


async def _append(settings, message):
    async with open_log(settings) as log:
        await log.append(message)


async def _problems(settings, days):
    async with open_log(settings) as log:
        verdicts = [await verify_day(log, date.fromisoformat(day)) for day in days]
    return [verdict.problem for verdict in verdicts if verdict.problem]
