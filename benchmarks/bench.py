"""What the benchmarks share: a broker, a scratch folder and the list of results."""

import subprocess
import sys
import uuid
from dataclasses import dataclass, field
from pathlib import Path

from tests.daemon_process import Topics

PEERS = Path(__file__).parent / "peers"
_PEERS_VENV = Path("build/peers")


@dataclass
class Bench:
    bootstrap: str
    directory: Path
    # 1 is the full size.
    scale: float
    results: list[dict] = field(default_factory=list)

    def topics(self) -> Topics:
        return Topics(self.bootstrap, f"bench-{uuid.uuid4().hex[:8]}")

    def sized(self, count: int) -> int:
        return max(1, round(count * self.scale))

    def record(
        self,
        name: str,
        unit: str,
        ours: float,
        baseline: float | None = None,
        *,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> None:
        """The target is for the ratio, or without a baseline for the figure itself."""
        figure = ours / baseline if baseline else ours
        met = None
        if at_least or at_most:
            met = figure >= at_least if at_least else figure <= at_most
        self.results.append(
            {
                "name": name,
                "unit": unit,
                "haltmon": round(ours, 2),
                "baseline": baseline and round(baseline, 2),
                "ratio": round(figure, 2) if baseline else None,
                "at_least": at_least,
                "at_most": at_most,
                "met": met,
            }
        )
        beside = f" beside {baseline:,.1f} = {figure:.2f}" if baseline else ""
        target = f"at least {at_least}" if at_least else f"at most {at_most}"
        verdict = "" if met is None else f"  ({target}: {'met' if met else 'MISSED'})"
        print(f"{name}: {ours:,.1f} {unit}{beside}{verdict}", flush=True)


def peers_python() -> Path:
    requirements, stamp = PEERS / "requirements.txt", _PEERS_VENV / "requirements.txt"
    python = _PEERS_VENV / "bin" / "python"
    if not stamp.exists() or stamp.read_text() != requirements.read_text():
        subprocess.run([sys.executable, "-m", "venv", _PEERS_VENV], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "-r", requirements], check=True)
        stamp.write_text(requirements.read_text())
    return python.absolute()
