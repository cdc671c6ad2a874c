"""The committed dashboards, and how Grafana is told about them."""

import json

import pytest
import yaml

from deploy.grafana.generate import FOLDER, generated
from tests.deploy.stack import DEPLOY, SERVICES

BOARDS = {name: json.loads(text) for name, text in generated().items()}


def test_the_committed_dashboards_are_the_generated_ones():
    committed = {path.name: path.read_text("utf-8") for path in FOLDER.iterdir()}
    assert committed == generated(), "run make dashboards"


@pytest.mark.parametrize("name", BOARDS)
def test_panels_are_described_and_fit_the_grid(name):
    taken = set()
    for panel in BOARDS[name]["panels"]:
        assert panel["description"] and panel["fieldConfig"]["defaults"]["unit"]
        assert panel["datasource"]["uid"] == "${datasource}"
        x, y, width, height = (panel["gridPos"][key] for key in "xywh")
        cells = {(x + i, y + j) for i in range(width) for j in range(height)}
        assert x + width <= 24 and not cells & taken, panel["title"]
        taken |= cells


def test_no_two_panels_share_a_title():
    titles = [panel["title"] for board in BOARDS.values() for panel in board["panels"]]
    assert len(set(titles)) == len(titles)


def test_grafana_is_pointed_at_what_the_stack_mounts():
    def load(path):
        return yaml.safe_load((DEPLOY / path).read_text())

    (provider,) = load("grafana/provisioning/dashboards/haltmon.yaml")["providers"]
    folder, grafana = provider["options"]["path"], SERVICES["grafana"]
    assert f"../grafana/dashboards:{folder}:ro" in grafana["volumes"]
    home = grafana["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert home.removeprefix(f"{folder}/") in BOARDS
    (source,) = load("grafana/provisioning/datasources/prometheus.yaml")["datasources"]
    interval = load("prometheus/prometheus.yml")["global"]["scrape_interval"]
    assert source["jsonData"]["timeInterval"] == interval
