"""The leader's processor: it writes decisions, alerts, status and the audit trail in one commit."""

import asyncio
from collections.abc import Sequence

import orjson

from monitor.config.settings import Settings
from monitor.daemon.background import Background
from monitor.daemon.hand_over import HandOver
from monitor.daemon.processor import Processor
from monitor.daemon.recovery import recover
from monitor.daemon.rejection_limit import RejectionLimit
from monitor.engine.alerts.queue import CRITICAL
from monitor.engine.board import product_statuses
from monitor.engine.context import Record
from monitor.engine.records import ProductStatus, Status, is_decision
from monitor.journal.chain import chain_of, seal
from monitor.journal.checkpoint import OWNER
from monitor.journal.checkpoint_parts import checkpoint_messages
from monitor.journal.codec import dump_policy
from monitor.journal.entries import FORMAT_VERSION, Steps, entry_records, snapshot_text
from monitor.journal.input_partition import Input
from monitor.journal.rerun import RELEASE
from monitor.journal.steps import Batch, Run, Step, daemon_alert
from monitor.log.base import Log, Message, Reader
from monitor.market.times import SECOND, parse_ts, ts_text

_URGENT = ("decision", "alert", "command_result")


class DecisionProcessor(Processor):
    owner = OWNER

    def __init__(self, settings: Settings, log: Log, background: Background) -> None:
        self._log, self._settings, self._background = log, settings, background
        self._hand_over = HandOver(settings, log)
        self._rejection_limit = RejectionLimit()
        self._steps = Steps()
        self._statuses: dict[str, ProductStatus] = {}
        self._committed = b""
        self._committed_day = ""
        self._first_commit = 0

    async def recover(self, reader: Reader) -> tuple[Run, list[Step]]:
        preparing = asyncio.create_task(self._hand_over.prepare())
        try:
            run, steps = await recover(self._log, reader, dump_policy(self._settings.policy))
        finally:
            await preparing
        steps += await self._hand_over.recover(reader, run)
        self.feeds = self._hand_over.feeds
        if not run.engine.state.now:
            run.checkpoint.clock = self._settings.clock
        run.checkpoint.keep(run.engine.state)
        self._committed = run.checkpoint.encode()
        self._committed_day = _business_day(run) if run.checkpoint.commit else ""
        self._first_commit = run.checkpoint.commit + 1
        return run, steps

    def note(self, step: Step, batch: Batch | None = None) -> None:
        self._steps.add(step, batch)

    def is_urgent(self, record: Record) -> bool:
        return record["type"] in _URGENT

    def first_steps(self, run: Run, partitions: Sequence[Input]) -> list[Step]:
        if steps := self._hand_over.steps(run, partitions):
            self.feeds = self._hand_over.feeds
        return steps + self._background.alert_steps()

    def committed(self) -> None:
        if self._hand_over.needs_worker:
            self._background.start()

    async def aclose(self) -> None:
        await self._background.stop()

    def last_steps(self, records: list[Record], wall: int) -> list[Step]:
        """Marks the decisions that are late, and tells the desk."""
        if self._settings.clock != "wall":
            return []
        in_time = ts_text(wall - int(self._settings.late_after_seconds * SECOND))
        late = [each for each in records if is_decision(each) and each["ts"] < in_time]
        if not late:
            return []
        for decision in late:
            decision["late"] = True
        first, seconds = late[0], round((wall - parse_ts(late[0]["ts"])) / SECOND, 1)
        text = f"The {first['action']} of {first['product']} was published {seconds:g} s late"
        if len(late) > 1:
            text += f", with {len(late) - 1} more late decisions"
        seqs = {"first_seq": first["seq"], "last_seq": late[-1]["seq"]}
        return [daemon_alert("late_decision", CRITICAL, text, seconds=seconds, **seqs)]

    def expected_topics(self, records: list[Record]) -> set[str]:
        topics = {chain for record in records if (chain := chain_of(record))}
        return topics | {"audit", "checkpoint", "status"} if "decisions" in topics else set()

    def messages(self, run: Run, records: list[Record]) -> list[Message]:
        checkpoint, messages = run.checkpoint, self._hand_over.messages()
        checkpoint.worker_outage = self._background.outage
        if self._steps.taken:
            checkpoint.commit += 1
            heads_before = dict(checkpoint.heads)
            added = {"published_at": ts_text(checkpoint.written_at), "commit": checkpoint.commit}
            rejections = []
            for record in records:
                if chain := chain_of(record):
                    messages.append(_message(run, chain, record | added))
                else:
                    rejections.append(record | added)
            messages += self._rejection_limit.messages(rejections, checkpoint.written_at)
            entry = self._entry(run, heads_before)
            sealed = _message(run, "audit", entry).value
            messages += [Message("audit", value) for value in entry_records(entry, sealed)]
            checkpoint.keep(run.engine.state)
        if checkpoint.caught_up:
            messages += self._changed_statuses(run)
        self._committed, self._committed_day = checkpoint.encode(), _business_day(run)
        return messages + checkpoint_messages("checkpoint", OWNER, self._committed)

    def _entry(self, run: Run, heads_before: dict[str, str]) -> Record:
        checkpoint, steps = run.checkpoint, self._steps.taken
        self._steps = Steps()
        entry = {
            "type": "journal",
            "version": FORMAT_VERSION,
            "commit": checkpoint.commit,
            "ts": ts_text(checkpoint.written_at),
            "instance": checkpoint.instance,
            "business_day": _business_day(run),
            "steps": steps,
            "heads": dict(sorted(checkpoint.heads.items() - heads_before.items())),
        }
        if entry["business_day"] != self._committed_day or checkpoint.commit == self._first_commit:
            entry |= {"snapshot": snapshot_text(self._committed), "release": RELEASE}
        return entry

    def _changed_statuses(self, run: Run) -> list[Message]:
        if run.engine.state.started_at is None:
            return []
        messages, state = [], run.engine.state
        for status in product_statuses(run.engine):
            if status != self._statuses.get(status["product"]):
                self._statuses[status["product"]] = status
                record = Status(type="status", ts=ts_text(state.now), seq=state.seq, **status)
                messages.append(Message("status", orjson.dumps(record), status["product"].encode()))
        return messages


def _business_day(run: Run) -> str:
    return run.engine.state.day.date.isoformat()


def _message(run: Run, chain: str, record: Record) -> Message:
    heads = run.checkpoint.heads
    value, heads[chain] = seal(record, heads.get(chain))
    return Message(chain, value, record["product"].encode() if chain == "decisions" else None)
