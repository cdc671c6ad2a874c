"""Verifies an archive: its seal, and then the day in it, as from the log."""

from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from monitor.audit.archive.contents import readable_copies
from monitor.audit.archive.layout import BadArchive
from monitor.audit.archive.log import ArchiveLog, open_archive
from monitor.audit.history import journal_from
from monitor.audit.verdict import Signature, Verdict
from monitor.audit.verify import verify_day
from monitor.journal.rerun import RELEASE


async def verify_archive(path: Path, trusted: Ed25519PublicKey | None = None) -> Verdict:
    """With `trusted`, the archive must be signed by that key."""
    try:
        with open_archive(path, trusted) as log:
            verdict = await verify_content(log)
    except BadArchive as error:
        return Verdict(None, problem=str(error), signature=Signature(None, is_checked=False))
    verdict.signature = Signature(log.signer, is_checked=trusted is not None)
    return verdict


async def verify_content(log: ArchiveLog) -> Verdict:
    manifest = log.manifest
    verdict = await verify_day(log, manifest.business_day, manifest.newest_commit)
    # Another release would have laid the copies out in its own way.
    if not verdict.problem and manifest.release == RELEASE:
        async with log.reader() as reader:
            first = await anext(journal_from(log, reader, manifest.business_day))
        for name, copy in readable_copies(first or {}).items():
            if log.member(name) != copy:
                verdict.problem = f"{name} is not what the journal holds"
    return verdict
