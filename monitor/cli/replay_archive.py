"""`haltmon replay` on an archive: what other rules or thresholds would have done that day."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import orjson

from monitor.audit.archive.layout import BadArchive
from monitor.audit.differences import Difference
from monitor.audit.report import render_report
from monitor.audit.what_if import Configuration, WhatIf
from monitor.cli.audit import opened_archive
from monitor.cli.audit_output import difference_lines
from monitor.cli.common import counted, fail, run_async, settings_from
from monitor.cli.outputs import output_file
from monitor.cli.replay_output import JsonOutput, Output
from monitor.config import ConfigError
from monitor.config.load import load_settings
from monitor.engine.context import Record
from monitor.journal.checkpoint import DamagedCheckpoint
from monitor.journal.codec import dump_policy
from monitor.log.base import OffsetGone


def replay_archive(
    files: Sequence[str],
    output: Output,
    report: Path | None,
    config: Path | None,
    *,
    until: str | None,
    **flags: Any,
) -> None:
    """`flags` are laid over `config`, or without one over the configuration of the day."""
    if len(files) > 1 or until:
        fail("an archive is replayed whole and alone: give no other file, and no --until")
    given = dump_policy(settings_from(config, **flags).policy) if config else None

    def change(recorded: Configuration) -> Configuration:
        if given:
            # The mappings say how that day's input is read.
            return given | {"sources": recorded["sources"]}
        return _laid_over(recorded, flags)

    async def play(what_if: WhatIf) -> list[Record]:
        kept = []
        try:
            async for records in what_if.records():
                output.write(records)
                kept += records if report else []
        except (DamagedCheckpoint, OffsetGone) as error:
            raise BadArchive(f"it cannot be replayed: {error}") from None
        return kept

    with opened_archive(Path(files[0])) as log:
        day = log.manifest.business_day
        what_if = WhatIf(log, day, change)
        records = run_async(play(what_if))
    differences = what_if.comparison.differences()
    _print_differences(differences, as_json=isinstance(output, JsonOutput))
    if report:
        note = f"This is a replay, and not what was published. {_summary(differences)}"
        page = render_report(records, f"Replay of Business Day {day}", notes=[note])
        with output_file(report) as stream:
            stream.write(page)


def _laid_over(recorded: Configuration, flags: dict[str, Any]) -> Configuration:
    changes = {name: value for name, value in flags.items() if value}
    if changes.get("rules", recorded["rules"]) != recorded["rules"]:
        # Another rule set may have no thresholds.
        changes.setdefault("thresholds", {})
    try:
        return dump_policy(load_settings(flags=recorded | changes).policy) if changes else recorded
    except ConfigError as error:
        fail(f"configuration: {error}")


def _print_differences(differences: list[Difference], as_json: bool) -> None:
    if as_json:
        for each in differences:
            sys.stdout.buffer.write(orjson.dumps({"type": "difference", **each._asdict()}) + b"\n")
    else:
        print(
            "", _summary(differences), *difference_lines(differences, "this replay only"), sep="\n"
        )


def _summary(differences: list[Difference]) -> str:
    if not differences:
        return "No decision differs from those published."
    verb = "differs" if len(differences) == 1 else "differ"
    return f"{counted(len(differences), 'decision')} {verb} from those published."
