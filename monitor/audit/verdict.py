"""What verifying a Business Day found."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from monitor.audit.differences import Difference
from monitor.journal.rerun import RELEASE


class Signature(NamedTuple):
    # The Ed25519 public key that signed an archive, in hexadecimal.
    key: str | None
    # Whether that is known to be the key that the reader trusts.
    is_checked: bool


@dataclass
class Verdict:
    # None for an archive that could not be opened.
    day: date | None
    # The day's records that were confirmed, by type.
    confirmed: Counter[str] = field(default_factory=Counter)
    commits: int = 0
    # The hash of the last journal entry. It vouches for everything before it.
    head: str | None = None
    # The releases that made the record.
    releases: set[str] = field(default_factory=set)
    is_complete: bool = False
    # What is wrong with the record itself.
    problem: str | None = None
    # Where today's rules decide otherwise than another release did.
    differences: list[Difference] = field(default_factory=list)
    # Only an archive has one.
    signature: Signature | None = None

    @property
    def is_verified(self) -> bool:
        return not self.problem and not self.differences

    @property
    def other_releases(self) -> list[str]:
        return sorted(self.releases - {RELEASE})

    def fields(self) -> dict[str, Any]:
        """The verdict for programs. `problem` is set whenever `verified` is false."""
        otherwise = "today's rules would decide otherwise" if self.differences else None
        return {
            "business_day": self.day.isoformat() if self.day else None,
            "verified": self.is_verified,
            "intact": not self.problem,
            "confirmed": self.confirmed,
            "commits": self.commits,
            "head": self.head,
            "releases": sorted(self.releases),
            "is_complete": self.is_complete,
            "problem": self.problem or otherwise,
            "differences": [each._asdict() for each in self.differences],
            "signed_by": self.signature.key if self.signature else None,
            "signature_checked": bool(self.signature and self.signature.is_checked),
        }
