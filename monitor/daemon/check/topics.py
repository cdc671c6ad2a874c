"""Whether the Kafka topics are set up to keep what the monitor relies on."""

from collections.abc import Iterator

from monitor.config.settings import Settings
from monitor.config.topics import INPUT_TOPICS, OWN_TOPICS
from monitor.daemon.check import FAIL, OK, WARN, Result
from monitor.journal.limits import MAX_RECORD_BYTES
from monitor.log.kafka.admin import TopicFacts, describe
from monitor.market.times import DAY, MILLISECOND

# A holiday weekend, which an outage may last.
_LEAST_RETENTION_DAYS = 4
_NEEDED = "cleanup.policy", "retention.ms", "retention.bytes", "max.message.bytes"
_LEAST_MESSAGE_BYTES = MAX_RECORD_BYTES + 1000


async def check_topics(settings: Settings) -> list[Result]:
    ours = {settings.topic_names[name]: name for name in settings.topics_in_use}
    theirs = [source.topic for source in settings.policy.sources]
    found = await describe(settings.kafka, [*ours, *theirs])
    results = [Result(FAIL, topic, "does not exist") for topic in theirs if topic not in found]
    if missing := [topic for topic in ours if topic not in found]:
        results.append(Result(WARN, "topics", f"the daemon will create {', '.join(missing)}"))
    if single := [topic for topic, facts in found.items() if facts.replication == 1]:
        detail = f"{len(single)} have one replica, so losing that broker's disk loses them"
        results.append(Result(WARN, "topics", detail))
    for topic, facts in found.items():
        results += [
            Result(outcome, topic, text) for outcome, text in _faults(ours.get(topic), facts)
        ]
    if found and all(result.outcome != FAIL for result in results):
        results.append(Result(OK, "topics", f"{len(found)} checked"))
    return results


def _faults(name: str | None, facts: TopicFacts) -> Iterator[tuple[str, str]]:
    values, wanted = facts.settings, (INPUT_TOPICS | OWN_TOPICS).get(name or "", {})
    if name in OWN_TOPICS and facts.partitions != 1:
        yield FAIL, f"has {facts.partitions} partitions, and needs one"
    if not values:
        yield WARN, "its settings cannot be read; allow DescribeConfigs"
        return
    if hidden := [setting for setting in _NEEDED if setting not in values]:
        yield WARN, f"the broker does not show {', '.join(hidden)}, so that was not checked"
    needed = wanted.get("cleanup.policy", "delete")
    policy = values.get("cleanup.policy", needed)
    days = int(values.get("retention.ms", -1)) * MILLISECOND / DAY
    if policy.lower() != needed:
        yield FAIL, f"cleanup.policy is {policy}, and must be {needed}"
    elif wanted.get("retention.ms") == "-1":
        for limit in ("retention.ms", "retention.bytes"):
            if int(values.get(limit, -1)) >= 0:
                outcome = FAIL if name in OWN_TOPICS else WARN
                yield outcome, f"{limit} is {values[limit]}, and must be -1 to keep the record"
    elif needed == "delete" and name not in OWN_TOPICS and 0 <= days < _LEAST_RETENTION_DAYS:
        yield WARN, f"keeps input for {days:.1f} days, so a weekend's outage could lose some"
    largest = int(values.get("max.message.bytes", _LEAST_MESSAGE_BYTES))
    if name in OWN_TOPICS and largest < _LEAST_MESSAGE_BYTES:
        yield WARN, f"max.message.bytes should be at least {_LEAST_MESSAGE_BYTES}"
    if values.get("unclean.leader.election.enable") == "true":
        yield FAIL, "unclean.leader.election.enable is true, which can lose committed records"
    if facts.replication > 2 and values.get("min.insync.replicas") == "1":
        yield WARN, "min.insync.replicas is 1, so a commit may rest on one broker"
