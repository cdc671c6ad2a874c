"""One run: feed, inflict faults, then check that nothing was lost or repeated."""

import asyncio
import itertools
import random
import shutil
import statistics
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from datetime import date

import orjson

from monitor.audit.verify import verify_day
from monitor.config.load import load_settings
from monitor.journal.chain import PUBLISHING_FIELDS
from monitor.log.base import Message
from monitor.log.connect import open_log
from monitor.market.events import FEEDS
from tests.chaos.faults import SPARE, Faults, append
from tests.chaos.market import CHUNK_EVENTS, SENIOR, Feed
from tests.chaos.staff import Staff
from tests.daemon_process import Daemon, Topics
from tests.embedded import stored
from tests.services import Kafka, wait_for
from tests.services.kafka_admin import create_topic

_MOST_VERIFIED_DAYS = 40


@contextmanager
def cluster(directory, brokers):
    """None for no brokers, which means the embedded log."""
    if not brokers:
        yield None
        return
    # A shorter quota window makes each throttle shorter.
    settings = {"quota.window.num": 3}
    with Kafka(directory / "kafka", brokers=brokers, proxied=True, settings=settings) as kafka:
        yield kafka


def plan(rng, kinds, count):
    """Rounds with each kind once. Those that restart a broker come in every third round."""
    quick = [kind for kind in kinds if kind not in Faults.SLOW] or kinds
    rounds = (quick if number % 3 else kinds for number in itertools.count())
    faults = (kind for each in rounds for kind in rng.sample(each, len(each)))
    return list(itertools.islice(faults, count))


def chaos(directory, kafka, clock, seed, count, kinds=None, say=lambda _: None):
    """The figures of a run with `count` faults, under a prefix named after the clock."""
    rng, started = random.Random(seed), time.monotonic()
    planned = plan(rng, kinds or (Faults.ON_KAFKA if kafka else Faults.ON_EMBEDDED), count)
    with ExitStack() as stack:
        run = _Run(directory, kafka, clock)
        token = run.daemons[0].new_token(f"staff-{clock}", "staff")
        for daemon in run.daemons:
            stack.enter_context(daemon)
        faults = Faults(run.daemons, run.settings, kafka, run.topics, rng)
        faults.settle()
        feed, staff = Feed(run.settings, seed), Staff(run.daemons, token, seed)
        feed.start()
        staff.start()
        for number, kind in enumerate(planned, 1):
            say(f"{clock} clock, fault {number} of {count}: {kind}")
            faults.inflict(kind)
        feed.finish()
        staff.finish()
        run.finish(feed.last_ts)

    decisions, trail = run.read("decisions"), run.read("trail")
    assert decisions
    assert [each["seq"] for each in decisions] == list(range(1, len(decisions) + 1))
    if clock == "event":
        say("running the same input undisturbed")
        assert _content(decisions) == _content(run.undisturbed_decisions())
    else:
        _check_drills(decisions, trail, feed.sent // CHUNK_EVENTS)
    _check_acknowledgements(trail, staff.confirmed)
    _check_losses(run.read("alerts"), faults.losses, clock)
    days = sorted({each["business_day"] for each in decisions})
    days = rng.sample(days, min(len(days), count, _MOST_VERIFIED_DAYS))
    say(f"verifying {len(days)} Business Days")
    faults.refill_spare()
    assert asyncio.run(_problems(run.settings, days)) == []
    return {
        "clock": clock,
        "seed": seed,
        "faults": dict(Counter(planned)),
        "events": feed.sent,
        "decisions": len(decisions),
        "confirmed_acknowledgements": len(staff.confirmed),
        "losses_reported": len(faults.losses),
        "verified_days": len(days),
        "takeover_seconds": {
            kind: {"median": round(statistics.median(times), 1), "longest": round(max(times), 1)}
            for kind, times in faults.takeovers.items()
        },
        "seconds_by_fault": {kind: round(seconds) for kind, seconds in faults.seconds.items()},
        "seconds": round(time.monotonic() - started),
    }


class _Run:
    def __init__(self, directory, kafka, clock):
        self._directory, self._kafka, self._clock = directory, kafka, clock
        self._flags, self.topics, spare = ["--clock", clock], None, []
        if kafka:
            self._flags += ["--kafka", kafka.bootstrap]
            self.topics = Topics(kafka.bootstrap, clock)
            create_topic(self.topics, SPARE, len(kafka.proxies) - 1)
            spare = ["--config", directory / f"{clock}.toml"]
            spare[1].write_text(
                f'[[sources]]\ntopic = "{clock}.{SPARE}"\nfeed = "reference"\n'
                'fields = { ts = "when" }\nconstants = { type = "heartbeat" }\n'
            )
        self.daemons = [
            Daemon(directory, *self._flags, *spare, prefix=clock, kafka__partitions=3)
            for _ in range(2)
        ]
        flags = {"kafka": kafka and kafka.bootstrap, "clock": clock}
        self.settings = load_settings(flags=flags, environment=self.daemons[0].env)

    def read(self, name, prefix=None):
        if self._kafka:
            return Topics(self._kafka.bootstrap, prefix or self._clock).read(name)
        return stored(self._directory, name, prefix or self._clock)

    def finish(self, last_ts):
        if self._clock == "wall":
            # Past the end of the longest drill.
            time.sleep(1.5)
            last_ts = time.time_ns()
        last = {**SENIOR, "ts": last_ts, "action": "notice", "text": "the end", "id": "last"}
        asyncio.run(append(self.settings, Message("commands", orjson.dumps(last), b"desk")))
        wait_for(self._has_finished, 120)
        assert [daemon.stop() for daemon in self.daemons] == [0, 0]

    def _has_finished(self, prefix=None):
        return any(each.get("command") == "last" for each in self.read("trail", prefix))

    def undisturbed_decisions(self):
        inputs = {f"topics__{feed}": f"{self._clock}.{feed}" for feed in FEEDS}
        if not self._kafka:
            data = self._directory / "data"
            shutil.copy(data / f"{self._clock}.sqlite", data / "calm.sqlite")
        with Daemon(self._directory, *self._flags, "--prefix", "calm", **inputs):
            wait_for(lambda: self._has_finished("calm"), 300)
        return self.read("decisions", "calm")


def _content(decisions):
    return [{k: v for k, v in each.items() if k not in PUBLISHING_FIELDS} for each in decisions]


def _check_drills(decisions, trail, sent):
    """Each was answered once, and each that was accepted halted once and resumed at its end."""
    results = [each for each in trail if str(each.get("command")).startswith("drill-")]
    results = [each for each in results if each["type"] == "command_result"]
    assert Counter(each["command"] for each in results) == {f"drill-{n}": 1 for n in range(sent)}
    for product in ("VX", "VXM"):
        own = [each for each in decisions if each["product"] == product]
        accepted = sum(r["applied"] and r["arguments"]["product"] == product for r in results)
        assert [each["action"] for each in own] == ["halt", "resume"] * accepted
        assert [each["until"] for each in own[::2]] == [each["ts"] for each in own[1::2]]


def _check_acknowledgements(trail, confirmed):
    results = [each for each in trail if each["type"] == "command_result" and each["applied"]]
    carried_out = [each for each in results if each["action"] == "ack" and not each["duplicate"]]
    counts = Counter(each["command"] for each in carried_out)
    assert all(counts[command] == 1 for command in confirmed)
    effective = sum(not each["message"].startswith("already") for each in carried_out)
    assert sum(each.get("change") == "acknowledged" for each in trail) == effective


def _check_losses(alerts, losses, prefix):
    """Each loss of input is reported, and nothing else is said to be lost."""
    assert not [each for each in alerts if each["kind"] == "output_lost"]
    lost = [each for each in alerts if each["kind"] == "input_lost"]
    assert all(each["evidence"]["lane"] == f"{prefix}.{SPARE}:0" for each in lost)
    # The background worker reads that topic too, and speaks for itself.
    ours = [each for each in lost if not each["text"].startswith("Surveillance")]
    assert [each["evidence"]["resumed_at"] for each in ours] == losses


async def _problems(settings, days):
    async with open_log(settings) as log:
        verdicts = [await verify_day(log, date.fromisoformat(day)) for day in days]
    return [verdict.problem for verdict in verdicts if verdict.problem]
