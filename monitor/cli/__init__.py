"""The `haltmon` command. Each module imports what is slow to load only when it runs."""


def main() -> None:
    from monitor.cli.app import app

    app(prog_name="haltmon")
