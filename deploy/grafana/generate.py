"""Writes the dashboards that Grafana loads. Run it with `make dashboards`."""

from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.grafana import help_desk, market, pipeline

FOLDER = Path(__file__).parent / "dashboards"


def generated() -> dict[str, str]:
    """Each file's text, by its name."""
    encoder = JSONEncoder(sort_keys=True, indent=2)
    boards = [module.build().build() for module in (market, help_desk, pipeline)]
    return {f"{board.uid}.json": encoder.encode(board) + "\n" for board in boards}


if __name__ == "__main__":
    for name, text in generated().items():
        (FOLDER / name).write_text(text, "utf-8")
        print(f"Wrote {FOLDER / name}")
