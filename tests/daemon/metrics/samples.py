"""Reads Prometheus's text format."""

import httpx
from prometheus_client.parser import text_string_to_metric_families


class Samples(dict):
    """From a series, written `name{label=value,...}` without the haltmon_ prefix, to its value."""

    def __init__(self, text):
        self.text = text
        for family in text_string_to_metric_families(text):
            for name, labels, value, *_ in family.samples:
                listed = ",".join(f"{key}={each}" for key, each in sorted(labels.items()))
                self[name.removeprefix("haltmon_") + (f"{{{listed}}}" if labels else "")] = value

    @classmethod
    def of(cls, url):
        return cls(httpx.get(f"{url}/metrics", timeout=10, trust_env=False).text)

    def set(self, name):
        """That metric's series that are above zero, by their labels."""
        lead = f"{name}{{"
        return {
            key[len(lead) : -1]: value
            for key, value in self.items()
            if key.startswith(lead) and value > 0
        }
