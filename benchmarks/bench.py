"""What the benchmarks share: a broker, a scratch folder and the list of results."""

import subprocess
import sys
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from tests.daemon_process import Topics

ROUNDS = 5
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
        **target: float | None,
    ) -> None:
        """A figure that was measured once."""
        self.compare(name, unit, [ours], [baseline] if baseline else [], **target)

    def compare(
        self,
        name: str,
        unit: str,
        ours: list[float],
        baseline: list[float],
        *,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> None:
        """A figure for each round. The target is for the median ratio, or else the figure."""
        ratios = [a / b for a, b in zip(ours, baseline, strict=True)] if baseline else []
        figure, met = median(ratios or ours), None
        if at_least or at_most:
            met = figure >= at_least if at_least else figure <= at_most
        result = {
            "name": name,
            "unit": unit,
            "haltmon": round(median(ours), 2),
            "baseline": round(median(baseline), 2) if baseline else None,
            "ratio": round(figure, 2) if ratios else None,
            "range": [round(min(ratios), 2), round(max(ratios), 2)] if len(ratios) > 1 else None,
            "rounds": {"haltmon": ours, "baseline": baseline},
            "at_least": at_least,
            "at_most": at_most,
            "met": met,
        }
        self.results.append(result)
        target = f"at least {at_least}" if at_least else f"at most {at_most}"
        verdict = "" if met is None else f"  ({target}: {'met' if met else 'MISSED'})"
        print(_row(result) + verdict, flush=True)

    def table(self) -> str:
        """The results as docs/performance.md shows them."""
        head = ["| Measure | haltmon | Baseline | Ratio | Range of the ratio |", "|---" * 5 + "|"]
        return "\n".join([*head, *map(_row, self.results)]) + "\n"


def _row(result: dict) -> str:
    name, unit = result["name"], result["unit"]
    cells = [
        name[0].upper() + name[1:],
        *(_figure(result[side], unit) for side in ("haltmon", "baseline")),
        "" if result["ratio"] is None else f"{result['ratio']:.2f}",
        "{:.2f} to {:.2f}".format(*result["range"]) if result["range"] else "",
    ]
    return f"| {' | '.join(cells)} |"


def _figure(value: float | None, unit: str) -> str:
    """Three digits, which is more than a second run would repeat."""
    return "" if value is None else f"{float(f'{value:.3g}'):,.10g} {unit}"


def in_turns(contenders: dict[str, Callable[[], float]]) -> dict[str, list[float]]:
    """Each contender's figure in each round. Every other round runs in the opposite order.

    A slow spell on the machine then falls on neighbours alike, and none always goes first.
    """
    figures: dict[str, list[float]] = {name: [] for name in contenders}
    for number in range(ROUNDS):
        for name in reversed(contenders) if number % 2 else contenders:
            figures[name].append(contenders[name]())
    return figures


def peers_python() -> Path:
    requirements, stamp = PEERS / "requirements.txt", _PEERS_VENV / "requirements.txt"
    python = _PEERS_VENV / "bin" / "python"
    if not stamp.exists() or stamp.read_text() != requirements.read_text():
        subprocess.run([sys.executable, "-m", "venv", _PEERS_VENV], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "-r", requirements], check=True)
        stamp.write_text(requirements.read_text())
    return python.absolute()
