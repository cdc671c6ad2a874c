"""The panels, queries and frame that the dashboards are made of."""

from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import TypeVar

from grafana_foundation_sdk.builders import (
    common,
    dashboard,
    prometheus,
    stat,
    statetimeline,
    timeseries,
)
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models import dashboard as model

SOURCE = model.DataSourceRef(type_val="prometheus", uid="${datasource}")
POINTS, SECONDS, COUNT, PER_SECOND = "suffix: pts", "s", "short", "cps"
_TAG = "haltmon"
_CONSOLE = "http://127.0.0.1:8417"

# From a legend to its PromQL.
Queries = Mapping[str, str]
# From a value to its text and colour.
States = Mapping[int, tuple[str, str]]
_Panel = TypeVar("_Panel", stat.Panel, statetimeline.Panel, timeseries.Panel)


def series(name: str, *matchers: str) -> str:
    """Every instance's series, in the chosen deployment."""
    selector = ", ".join(('job="$job"', *matchers))
    return f"{name if name.startswith('process_') else f'haltmon_{name}'}{{{selector}}}"


def current(name: str, *matchers: str, by: str = "") -> str:
    """A gauge as the active instance reports it. With none active there is no data, not zero."""
    active = f"{series(name, *matchers)} and on (instance) {series('active')} == 1"
    return f"max by ({by}) ({active})"


def rate(name: str, by: str = "") -> str:
    return f"sum by ({by}) (rate({series(name)}[$__rate_interval]))"


def in_range(name: str, by: str = "") -> str:
    """How much a counter grew in the dashboard's time range."""
    return f"sum by ({by}) (increase({series(name)}[$__range]))"


def quantiles(name: str, window: str) -> Queries:
    buckets = f"sum by (le) (rate({series(f'{name}_bucket')}[{window}]))"
    return {f"p{each}": f"histogram_quantile({each / 100}, {buckets})" for each in (50, 99)}


def _filled(panel: _Panel, title: str, text: str, queries: Queries, *, instant: bool) -> _Panel:
    panel.title(title).description(text).datasource(SOURCE)
    for ref, (legend, expr) in zip(ascii_uppercase, queries.items(), strict=False):
        query = prometheus.Dataquery().datasource(SOURCE).ref_id(ref)
        query.expr(expr).legend_format(legend)
        panel.with_target(query.instant() if instant else query.range())
    return panel


def _mappings(states: States) -> list[model.ValueMapping]:
    results = {
        str(value): model.ValueMappingResult(text=text, color=color, index=index)
        for index, (value, (text, color)) in enumerate(states.items())
    }
    return [model.ValueMap(results)]


def figure(
    title: str,
    text: str,
    queries: Queries,
    unit: str = COUNT,
    *,
    states: States | None = None,
    red_from: float | None = None,
    empty: str = "Unknown",
    span: int = 4,
) -> stat.Panel:
    """An instant query, so that a value that has gone is not shown as the last one known."""
    steps = [model.Threshold(color="text")]
    if red_from is not None:
        steps.append(model.Threshold(red_from, "red"))
    panel = _filled(stat.Panel(), title, text, queries, instant=True).unit(unit).no_value(empty)
    panel.thresholds(dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps))
    panel.reduce_options(common.ReduceDataOptions().calcs(["last"]))
    panel.graph_mode(options.BigValueGraphMode.NONE).color_mode(options.BigValueColorMode.VALUE)
    if states:
        panel.mappings(_mappings(states))
    if unit == COUNT:
        panel.decimals(0)
    if any("{{" in legend for legend in queries):
        panel.text_mode(options.BigValueTextMode.VALUE_AND_NAME)
    return panel.span(span).height(4)


def names(title: str, text: str, queries: Queries, empty: str = "Unknown") -> stat.Panel:
    """Shows the labels of the series that a query finds."""
    return figure(title, text, queries, empty=empty).text_mode(options.BigValueTextMode.NAME)


def graph(title: str, text: str, queries: Queries, unit: str, span: int = 12) -> timeseries.Panel:
    panel = _filled(timeseries.Panel(), title, text, queries, instant=False).unit(unit)
    panel.legend(
        common.VizLegendOptions()
        .show_legend(True)
        .display_mode(options.LegendDisplayMode.LIST)
        .placement(options.LegendPlacement.BOTTOM)
    )
    panel.tooltip(common.VizTooltipOptions().mode(options.TooltipDisplayMode.MULTI))
    return panel.line_interpolation(options.LineInterpolation.STEP_AFTER).span(span).height(8)


def with_triggers(panel: timeseries.Panel, pattern: str) -> timeseries.Panel:
    """Draws the series whose legend matches as dashed red lines."""
    style = {
        "custom.lineStyle": {"fill": "dash", "dash": [8, 8]},
        "color": {"mode": "fixed", "fixedColor": "red"},
    }
    properties = [model.DynamicConfigValue(key, value) for key, value in style.items()]
    return panel.override_by_regexp(pattern, properties)


def timeline(
    title: str, text: str, queries: Queries, states: States, span: int = 12, height: int = 6
) -> statetimeline.Panel:
    panel = _filled(statetimeline.Panel(), title, text, queries, instant=False).unit("none")
    # Under the default scheme, thresholds, this panel would merge values before mapping them.
    panel.color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.PALETTE_CLASSIC))
    panel.mappings(_mappings(states)).merge_values(True).fill_opacity(80)
    return panel.span(span).height(height)


def frame(
    uid: str,
    title: str,
    text: str,
    panels: Sequence[stat.Panel | statetimeline.Panel | timeseries.Panel],
) -> dashboard.Dashboard:
    board = dashboard.Dashboard(title).uid(uid).description(text).tags([_TAG]).readonly()
    board.time("now-30m", "now").refresh("5s").timezone("America/Chicago")
    board.tooltip(model.DashboardCursorSync.CROSSHAIR)
    board.with_variable(
        dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus")
    )
    board.with_variable(
        dashboard.QueryVariable("job")
        .label("Deployment")
        .datasource(SOURCE)
        .query("label_values(haltmon_active, job)")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
    )
    board.with_variable(
        dashboard.TextBoxVariable("console")
        .label("Console")
        .default_value(_CONSOLE)
        .current(model.VariableOption(text=_CONSOLE, value=_CONSOLE))
    )
    board.link(
        dashboard.DashboardLink("Open the console")
        .type(model.DashboardLinkType.LINK)
        .url("${console:raw}")
        .icon("external link")
        .target_blank(True)
    )
    board.link(
        dashboard.DashboardLink("Dashboards")
        .type(model.DashboardLinkType.DASHBOARDS)
        .tags([_TAG])
        .include_vars(True)
        .keep_time(True)
    )
    for number, panel in enumerate(panels, 1):
        board.with_panel(panel.id(number))
    return board
