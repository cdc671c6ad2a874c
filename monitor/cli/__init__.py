"""The `haltmon` command. Each module imports what is slow to load only when it runs."""

import atexit
import gc


def main() -> None:
    # Looking for cycles among the modules, as they load and again at exit, would take a fifth of
    # a short command's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    from monitor.cli.app import app

    app(prog_name="haltmon")
