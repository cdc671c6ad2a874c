"""Finds where the daemon left off, also when its checkpoint is damaged."""

from typing import Any

from monitor.audit.rebuild import rebuild
from monitor.engine.alerts.queue import CRITICAL
from monitor.journal.chain import parse
from monitor.journal.checkpoint import OWNER, Checkpoint, DamagedCheckpoint
from monitor.journal.checkpoint_parts import last_checkpoint
from monitor.journal.entries import last_entry
from monitor.journal.steps import Run, Step, daemon_alert
from monitor.log.base import Log, LogError, OffsetGone, Reader
from monitor.log.scan import last, wait_until_stable


class Unrecoverable(LogError):
    """Starting afresh would repeat decisions or lose a halt, so a person has to decide."""

    def __init__(self, damage: object, why: object) -> None:
        super().__init__(
            f"the checkpoint cannot be used ({damage}) and cannot be rebuilt ({why}); "
            "restore the topics from a backup, or start under a new prefix"
        )


async def recover(log: Log, reader: Reader, policy: dict[str, Any]) -> tuple[Run, list[Step]]:
    """Call this after opening the writer, which ends its predecessor's transaction."""
    await wait_until_stable(reader, log.partition_of("audit"))
    await wait_until_stable(reader, log.partition_of("checkpoint"))
    entry = await last_entry(reader, log.partition_of("audit"))
    try:
        checkpoint = await last_checkpoint(reader, log.partition_of("checkpoint"), OWNER)
        if checkpoint is None:
            if entry or await last(reader, log.partition_of("decisions"), parse):
                raise DamagedCheckpoint("it is missing")
            return Run(Checkpoint(OWNER, policy)), []
        if entry and checkpoint.commit < entry["commit"]:
            raise DamagedCheckpoint(f"it is of commit {checkpoint.commit}, not {entry['commit']}")
        return Run(checkpoint), []
    except DamagedCheckpoint as damage:
        if entry is None:
            raise Unrecoverable(damage, "the audit trail is empty") from None
        try:
            run = await rebuild(log, reader, entry)
        except (DamagedCheckpoint, OffsetGone) as error:
            raise Unrecoverable(damage, error) from None
        text = f"The checkpoint could not be used ({damage}), and was rebuilt from the audit trail"
        return run, [daemon_alert("checkpoint_rebuilt", CRITICAL, text, commit=entry["commit"])]
