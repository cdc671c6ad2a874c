"""Market and halts."""

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models.dashboard import AnnotationQuery

from deploy.grafana.parts import (
    POINTS,
    SECONDS,
    SOURCE,
    current,
    figure,
    frame,
    graph,
    names,
    series,
    timeline,
    with_triggers,
)

_VX, _EMINI, _INDEX, _PRODUCT = 'feed="vx"', 'feed="emini"', 'feed="index"', 'product="VX"'
_STATES = {
    0: ("Unknown", "purple"),
    1: ("Closed", "gray"),
    2: ("Trading", "green"),
    3: ("Halted", "red"),
}


class _Halts(dashboard.AnnotationQuery):
    """The SDK has no fields for the title and step that Grafana's Prometheus plug-in reads."""

    def build(self) -> AnnotationQuery:
        fields = super().build().to_json()
        return fields | {"titleFormat": "{{product}} halted", "tagKeys": "rule", "step": "5s"}


def _state(*matchers: str) -> str:
    """The code in `_STATES`. Every flag is 0 without an active instance, which gives Unknown."""
    terms = (
        f"{code} * max by (product) ({series('product_state', *matchers, f'state={state}')})"
        for code, state in ((1, '"closed"'), (2, '"trading"'), (3, '"halted"'))
    )
    return " + ".join(terms)


def _against_triggers(title: str, text: str, feed: str):
    queries = {
        "{{kind}}": current("price_points", feed, by="kind"),
        "{{trigger}} trigger": current("trigger_price_points", feed, by="trigger"),
    }
    return with_triggers(graph(title, text, queries, POINTS).decimals(2), "/trigger$/")


def build() -> dashboard.Dashboard:
    armed, blind = current("rule_armed", by="rule"), current("rule_blind", by="rule")
    panels = [
        figure("VX", "Whether VX may trade.", {"VX": _state(_PRODUCT)}, states=_STATES),
        figure(
            "Resumes in",
            "Until the last hold on VX ends. An E-mini halt has no known end.",
            {"VX": f"{current('halt_remaining_seconds', _PRODUCT)} >= 0"},
            SECONDS,
            empty="-",
        ),
        names(
            "Session",
            "Extended hours, regular hours or closed.",
            {"{{period}}": f"{current('session_period', by='period')} == 1"},
        ),
        names(
            "Front month",
            "The VX contract that is watched.",
            {"{{symbol}}": current("contract_info", _VX, by="symbol")},
        ),
        figure(
            "Thresholds",
            "The moves from the settlement that halt VX in extended hours.",
            {"{{rule}}": f"{current('threshold_points', by='rule')} > 0"},
            POINTS,
            empty="-",
        ),
        figure(
            "Engine clock",
            "The time that the monitor has reached. It is in the past while history is played.",
            {"Clock": f"1000 * {current('clock_timestamp_seconds')} > 0"},
            "dateTimeAsIso",
        ),
        timeline(
            "State by product",
            "Unknown means that no instance was active, or that no event had been read.",
            {"{{product}}": _state()},
            _STATES,
            span=24,
            height=10,
        ),
        timeline(
            "Holds on VX",
            "The rules that hold VX halted. It resumes when the last is lifted.",
            {"{{rule}}": current("halted", _PRODUCT, by="rule")},
            {0: ("-", "transparent"), 1: ("Holding", "red")},
            height=7,
        ),
        timeline(
            "Armed rules",
            "A blind rule applies, but lacks its reference price, a live feed or a value in scale.",
            {"{{rule}}": f"{armed} + 2 * {blind}"},
            {0: ("Off", "gray"), 1: ("Armed", "green"), 2: ("Blind", "red")},
            height=7,
        ),
        figure(
            "Suspect values",
            "Instruments whose latest value is out of scale with its reference.",
            {"Suspect": f"sum({series('suspect_values')})"},
            span=12,
        ),
        figure(
            "Voided today",
            "Firings that the Help Desk has found to be false.",
            {"Voided": f"sum({series('voided_today')})"},
            span=12,
        ),
        graph(
            "Doubtful events",
            "Running totals: crossed or empty books, values out of scale, and events out of order.",
            {"{{reason}}": current("doubtful_events", by="reason")},
            "short",
            span=24,
        ),
        _against_triggers(
            "Front month against its thresholds",
            "The bid triggers at the upper line, and the offer at the lower.",
            _VX,
        ),
        _against_triggers(
            "S&P 500 against its levels",
            "Levels 1, 2 and 3 are 7%, 13% and 20% below the prior close (CFE Rule 417A).",
            _INDEX,
        ),
        _against_triggers(
            "E-mini against its limits",
            "The primary contract. Empty if its feed gives limit states and no quotes.",
            _EMINI,
        ),
        graph(
            "Distance to each trigger",
            "Negative once the trigger is passed. It halts only while its rule is armed.",
            {"{{feed}} {{trigger}}": current("trigger_distance_points", by="feed, trigger")},
            POINTS,
        ),
    ]
    halts = _Halts().name("Halts").datasource(SOURCE).enable(True).icon_color("red")
    halts.expr(f"{current('halted', _PRODUCT, by='product, rule')} == 1")
    text = "Each product's state, and how near the market is to each halt trigger."
    return frame("haltmon-market", "Market and halts", text, panels).annotation(halts)
