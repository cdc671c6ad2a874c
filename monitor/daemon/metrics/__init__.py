"""Prometheus metrics."""

from prometheus_client import disable_created_metrics

# These would double every counter's series, to say what process_start_time_seconds says.
disable_created_metrics()  # type: ignore[no-untyped-call]
