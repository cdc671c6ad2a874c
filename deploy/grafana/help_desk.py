"""Help Desk."""

from grafana_foundation_sdk.builders import dashboard

from deploy.grafana.parts import (
    COUNT,
    SECONDS,
    current,
    figure,
    frame,
    graph,
    in_range,
    quantiles,
    series,
)


def build() -> dashboard.Dashboard:
    waits = quantiles("acknowledgement_seconds", "$__range")
    alarms = f"increase({series('alarms_total')}[10m])"
    panels = [
        figure(
            "Critical, unacknowledged",
            "Critical alerts that nobody has acknowledged. Acknowledge them in the console.",
            {"Alerts": current("unacknowledged_alerts", 'severity="critical"')},
            red_from=1,
            span=6,
        ),
        figure(
            "Oldest unacknowledged halt",
            "How long a halt has waited to be acknowledged. 0 if none is waiting.",
            {"Age": current("unacknowledged_halt_age_seconds")},
            SECONDS,
            red_from=1,
            span=6,
        ),
        figure(
            "Proposed halts",
            'Triggers that await confirmation, under desk.halt = "confirm".',
            {"Proposals": current("proposed_halts")},
            red_from=1,
            span=6,
        ),
        figure(
            "Time to acknowledge",
            "For the acknowledgements in the time range, estimated from histogram buckets.",
            {legend: f"{expr} >= 0" for legend, expr in waits.items()},
            SECONDS,
            empty="-",
            span=6,
        ),
        figure(
            "Alarms in ten minutes",
            "Warnings and critical alerts that called for a person in the last ten minutes, as "
            "Prometheus estimates it. More than ten is a flood.",
            {"Alarms": f"round(sum({alarms}))"},
            red_from=11,
            span=12,
        ),
        figure(
            "Findings with no disposition",
            "Those that were counted into one alert, or have left the queue, are included.",
            {"Findings": current("open_findings")},
            span=12,
        ),
        graph(
            "Alarms in each ten minutes",
            "Escalations, reminders, folded repeats and the desk's own actions are left out.",
            {"{{severity}}": f"round(sum by (severity) ({alarms}))"},
            COUNT,
            span=8,
        ),
        graph(
            "Open alerts",
            "An alert is open until its cause has gone and it has been acknowledged.",
            {"{{severity}}": current("open_alerts", by="severity")},
            COUNT,
            span=8,
        ),
        graph(
            "Unacknowledged alerts",
            "Open alerts that nobody has acknowledged, shelved ones included.",
            {"{{severity}}": current("unacknowledged_alerts", by="severity")},
            COUNT,
            span=8,
        ),
        *(
            figure(title, text, {legend: f"{expr} > 0"}, empty="None", span=8).height(8)
            for title, text, legend, expr in (
                (
                    "Alerts raised",
                    "In the time range, as Prometheus estimates it. The log has exact counts.",
                    "{{kind}}",
                    in_range("alerts_total", "kind"),
                ),
                (
                    "Decisions",
                    "In the time range. A market decline makes one for each product.",
                    "{{action}} {{rule}}",
                    in_range("decisions_total", "action, rule"),
                ),
                (
                    "Surveillance findings",
                    "In the time range, including those that were folded into one alert.",
                    "{{kind}}",
                    in_range("findings_total", "kind"),
                ),
            )
        ),
    ]
    text = "What awaits the Help Desk, and how quickly it answers."
    return frame("haltmon-desk", "Help Desk", text, panels)
