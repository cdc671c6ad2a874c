"""Gauges that are worked out when Prometheus asks."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

from prometheus_client.core import GaugeMetricFamily

# For a measurement that is not known. PromQL's max and min pass over it, and no threshold
# compares true with it, whereas zero would be taken for a price.
UNKNOWN = float("nan")


def gauge(
    name: str,
    text: str,
    values: Mapping[Any, float],
    default: float = 0,
    **labels: Iterable[str],
) -> GaugeMetricFamily:
    """A series for every combination of `labels`, whether or not `values` has it.

    A key of `values` is the label's value, or a tuple of them if there are several labels.
    """
    family = GaugeMetricFamily(f"haltmon_{name}", text, labels=list(labels))
    for key in product(*labels.values()):
        family.add_metric(key, values.get(key[0] if len(key) == 1 else key, default))
    return family


def single(name: str, text: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"haltmon_{name}", text, value)
