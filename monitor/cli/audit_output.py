"""What `haltmon audit verify` and `haltmon audit archive` say to a person."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from monitor.audit.differences import Difference
from monitor.audit.verdict import Signature, Verdict
from monitor.cli.common import counted
from monitor.cli.terminal import printable
from monitor.market.times import in_chicago, parse_ts


def verdict_lines(verdict: Verdict) -> Iterator[str]:
    yield from _day_lines(verdict)
    if verdict.signature and not verdict.problem:
        yield _signature_line(verdict.signature)


def archived_lines(verdict: Verdict, written: Path | None) -> Iterator[str]:
    yield from _day_lines(verdict)
    if written is None:
        return
    name = printable(written)
    if verdict.problem:
        yield f"What the log holds of the day is kept in {name}."
        return
    key = verdict.signature and verdict.signature.key
    yield f"Written to {name}, {written.stat().st_size:,} bytes, " + (
        f"signed by the key {key}." if key else "with no signature."
    )
    if not verdict.is_complete:
        yield "The record has not passed the day's end yet. Archive it again once it has."


def _day_lines(verdict: Verdict) -> Iterator[str]:
    others = printable(", ".join(verdict.other_releases))
    if verdict.problem:
        yield f"{verdict.day or 'The archive'} is NOT verified: {printable(verdict.problem)}"
        return
    if verdict.differences:
        yield f"{verdict.day}: the chains are whole, but today's rules would decide otherwise."
        yield from difference_lines(verdict.differences, "today's rules only")
        yield f"haltmon {others} made these decisions, and can confirm them exactly."
    else:
        counts = verdict.confirmed
        rest = counts.total() - counts["decision"] - counts["alert"]
        yield (
            f"{verdict.day} is verified{'' if verdict.is_complete else ' so far'}: "
            f"{counted(counts['decision'], 'decision')}, {counted(counts['alert'], 'alert')} and "
            f"{counted(rest, 'other record')} in {counted(verdict.commits, 'commit')}."
        )
        if others:
            yield (
                f"For what haltmon {others} recorded, the chains were checked in full, "
                "and the decisions by product, action, rule and time."
            )
    yield f"Journal hash: {verdict.head}"


def _signature_line(signature: Signature) -> str:
    if signature.is_checked:
        return f"The signature was checked: the key {signature.key} made it."
    if signature.key:
        return "No signature was checked. The archive has one: give --public-key to check it."
    return "No signature was checked: the archive has none."


def difference_lines(differences: Sequence[Difference], second_run: str) -> Iterator[str]:
    """One line stands for all the products that a decision covers."""
    products: dict[Difference, list[str]] = {}
    for each in differences:
        products.setdefault(each._replace(product=""), []).append(each.product)
    for each, names in products.items():
        side = "published only" if each.is_published else second_run
        when = f"{in_chicago(parse_ts(each.ts)):%Y-%m-%d %H:%M:%S %Z}"
        covered = f"{names[0]} and {len(names) - 1} more" if len(names) > 3 else ", ".join(names)
        yield printable(f"  {side:<18}  {when}  {each.action} {covered} {each.rule}")
