"""The figures that the checks use."""

from dataclasses import dataclass
from typing import Literal

from monitor.market.section import Section


@dataclass(frozen=True)
class SurveillancePolicy(Section):
    mode: Literal["inline", "workers", "off"] = "inline"
