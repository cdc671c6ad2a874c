"""What `haltmon audit verify` says to a person."""

from collections.abc import Iterator

from monitor.audit.differences import Difference
from monitor.audit.verdict import Verdict
from monitor.cli.common import counted
from monitor.cli.terminal import printable
from monitor.market.times import in_chicago, parse_ts

_MOST_DIFFERENCES = 40


def verdict_lines(verdict: Verdict) -> Iterator[str]:
    others = printable(", ".join(verdict.other_releases))
    if verdict.problem:
        yield f"{verdict.day} is NOT verified: {printable(verdict.problem)}"
        return
    if differences := verdict.differences:
        yield f"{verdict.day}: the chains are whole, but today's rules would decide otherwise."
        for each in differences[:_MOST_DIFFERENCES]:
            yield difference_line(each, "published only", "today's rules only")
        if len(differences) > _MOST_DIFFERENCES:
            yield f"  and {len(differences) - _MOST_DIFFERENCES:,} more, which --json lists"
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


def difference_line(difference: Difference, published: str, second_run: str) -> str:
    side = published if difference.is_published else second_run
    when = f"{in_chicago(parse_ts(difference.ts)):%Y-%m-%d %H:%M:%S %Z}"
    what = f"{difference.action} {difference.product} {difference.rule}"
    return printable(f"  {side:<{max(len(published), len(second_run))}}  {when}  {what}")
