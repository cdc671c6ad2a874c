"""What a rule needs and does not have."""

from dataclasses import dataclass, field

from monitor.engine.records import Evidence


@dataclass(frozen=True)
class Lack:
    # A short name for programs, such as `settlement` or `stale_feed`.
    name: str
    # It reads after "no", as in "no VX/Z5 settlement for 2015-12-08".
    what: str
    # Given for missing reference data, which has an alert of its own.
    evidence: Evidence = field(default_factory=dict)
    # The feed whose silence is the cause.
    silent_feed: str | None = None
    # Until then the data may simply be on its way.
    awaited_until: int = 0

    @property
    def why(self) -> str:
        return f"no {self.what}"
