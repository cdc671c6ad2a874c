"""`haltmon replay`."""

from typing import Annotated

import typer

from monitor.cli.common import INCOMPLETE, ConfigOption, JsonOption, RulesOption, policy_from, warn


def replay(
    files: Annotated[list[str], typer.Argument(metavar="FILE...")],
    as_json: JsonOption = False,
    rules: RulesOption = None,
    until: str | None = None,
    config: ConfigOption = None,
) -> None:
    """Run files through the engine."""
    import orjson

    from monitor.engine import Engine
    from monitor.feeds.files import Files
    from monitor.feeds.options import ReadOptions
    from monitor.market.times import parse_ts

    policy = policy_from(config, rules=rules)
    source, engine = Files(files, ReadOptions(policy)), Engine(policy)
    source.check()
    records = [each for batch in source.batches() for each in engine.apply_all(batch.items)]
    records += engine.advance(parse_ts(until)) if until else []
    for record in records:
        if record["type"] in ("decision", "alert"):
            print(orjson.dumps(record).decode())
        elif record["type"] == "rejected":
            warn(f"{record['origin']['file']}:{record['origin']['line']}: {record['reason']}")
    raise typer.Exit(INCOMPLETE if any(each["type"] == "rejected" for each in records) else 0)
