"""What surveillance remembers."""

from dataclasses import dataclass


@dataclass
class SurveillanceState:
    pass
