"""Pipeline health."""

from grafana_foundation_sdk.builders import dashboard

from deploy.grafana.parts import (
    COUNT,
    PER_SECOND,
    SECONDS,
    current,
    figure,
    frame,
    graph,
    in_range,
    quantiles,
    rate,
    series,
    timeline,
)


def build() -> dashboard.Dashboard:
    stale, expected = current("feed_stale", by="feed"), current("feed_expected", by="feed")
    latency = quantiles("decision_latency_seconds", "$__range")
    panels = [
        figure(
            "Deciding",
            "Whether an instance is active and caught up with its input.",
            {"Deciding": f"max({series('deciding')}) or vector(0)"},
            states={0: ("No", "red"), 1: ("Yes", "green")},
        ),
        figure(
            "Since the last commit",
            "The active instance commits about once a second, even when the market is closed.",
            {"Age": f"min({series('commit_age_seconds')})"},
            SECONDS,
            red_from=4,
        ),
        figure(
            "Log failures",
            "Times in the range that Kafka or the embedded log failed. The logs give the cause.",
            {"Failures": in_range("log_failures_total")},
            red_from=1,
        ),
        figure(
            "Decision latency",
            "From when a decision takes effect to its commit, over the time range. "
            "It is not measured on the event clock.",
            {legend: f"{expr} >= 0" for legend, expr in latency.items()},
            SECONDS,
            empty="-",
        ),
        figure(
            "Missing reference data",
            "Lacking, and needed now or soon.",
            {"{{data}}": current("reference_missing", by="data")},
            states={0: ("OK", "green"), 1: ("Missing", "red")},
            span=8,
        ),
        timeline(
            "Instances",
            "One should be active and the others standing by. A gap is an instance that is down.",
            {"{{instance}}": f"{series('active')} + 2 * {series('deciding')}"},
            {
                0: ("Sees no decider", "red"),
                1: ("Catching up", "orange"),
                2: ("Standby", "blue"),
                3: ("Active", "green"),
            },
        ),
        timeline(
            "Feeds",
            "A feed is stale only while it should be live.",
            {"{{feed}}": f"{expected} + {stale}"},
            {0: ("Not expected", "gray"), 1: ("Live", "green"), 2: ("Stale", "red")},
        ),
        *(
            graph(title, text, queries, unit, span=8)
            for title, text, queries, unit in (
                (
                    "Events",
                    "Read and committed, by the daemon and any workers.",
                    {"{{feed}}": rate("events_total", "feed")},
                    PER_SECOND,
                ),
                (
                    "Feed age",
                    "Since each feed's latest event. It grows while the market is closed.",
                    {"{{feed}}": current("feed_age_seconds", by="feed")},
                    SECONDS,
                ),
                (
                    "Lag",
                    "Records written and not yet applied. One record may hold many events.",
                    {"{{feed}}": f"sum by (feed) ({series('lag_records')})"},
                    COUNT,
                ),
                (
                    "Surveillance lag",
                    "How far the background worker is behind. It delays findings, never a halt.",
                    {"lag": f"max({series('surveillance_lag_seconds')})"},
                    SECONDS,
                ),
                (
                    "Rejections",
                    "Events refused. The rejected topic has the reasons, in a flood for some.",
                    {"{{feed}}": rate("rejections_total", "feed")},
                    PER_SECOND,
                ),
                (
                    "Commit time",
                    "One transaction in Kafka or the embedded log. Every decision waits for one.",
                    quantiles("commit_duration_seconds", "$__rate_interval"),
                    SECONDS,
                ),
                (
                    "Delivery backlog",
                    "Records not yet delivered. Empty unless MQTT or a webhook is configured.",
                    {"{{destination}}": current("delivery_backlog_records", by="destination")},
                    COUNT,
                ),
                (
                    "Deliveries",
                    "Records delivered, attempts that failed, and records given up.",
                    {
                        "{{destination}}": rate("deliveries_total", "destination"),
                        "{{destination}} failures": rate("delivery_failures_total", "destination"),
                        "{{destination}} skipped": rate("delivery_skipped_total", "destination"),
                    },
                    PER_SECOND,
                ),
                (
                    "CPU",
                    "Of one core. The engine has one thread, so 100% is its limit.",
                    {"{{instance}}": rate("process_cpu_seconds_total", "instance")},
                    "percentunit",
                ),
                (
                    "Memory",
                    "Resident in each process.",
                    {"{{instance}}": series("process_resident_memory_bytes")},
                    "bytes",
                ),
            )
        ),
    ]
    text = "Whether the monitor is reading, deciding and delivering."
    return frame("haltmon-pipeline", "Pipeline health", text, panels)
