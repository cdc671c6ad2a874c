"""One pass over the engine's records, keeping what a report shows and counting the rest."""

from collections import Counter
from dataclasses import dataclass, field

from monitor.engine.context import Record
from monitor.engine.desk.actions import is_market_action
from monitor.journal.chain import chain_of
from monitor.market.times import SECOND, parse_ts

# Each kind has an allowance of its own, so that no flood crowds out anything else.
MAX_OF_A_KIND = 50
MAX_ESSENTIAL = 1000
MAX_CHARTED_DAYS = 12

BLIND_KINDS = ("missing_reference", "stale_feed", "input_lost")
# The decisions and commands beside them in the timeline already say what these do.
_ECHOES = ("release", "resume", "discretion", "command_refused", "notice")


@dataclass
class Entry:
    """A line of the timeline. One decision stands for all the products that it covers."""

    record: Record
    products: list[str] = field(default_factory=list)
    last_seq: int | None = None
    updates: list[Record] = field(default_factory=list)


@dataclass
class Halt:
    """The holds that one rule placed at one moment."""

    rule: str
    start: int
    # None where the records begin during the halt.
    entry: Entry | None
    ends: dict[str, int | None] = field(default_factory=dict)
    until: str | None = None
    # The result of the command by which the desk called the trigger false.
    voided_by: Record | None = None

    @property
    def end(self) -> int | None:
        ends = [end for end in self.ends.values() if end is not None]
        return max(ends) if len(ends) == len(self.ends) else None


@dataclass
class Blindness:
    """One alert about missing data, and its spells. A feed that keeps dropping out has many."""

    text: str
    start: int
    end: int | None = None
    spells: int = 1


@dataclass
class BlindSpell:
    """A time in which a rule applied and lacked its data. `record` began or ended it."""

    record: Record
    start: int
    end: int | None = None


class Digest:
    def __init__(self) -> None:
        self.timeline: list[Entry] = []
        self.halts: list[Halt] = []
        self.blind: list[Blindness] = []
        self.blind_spells: list[BlindSpell] = []
        self.suspect: list[Entry] = []
        self.voids: list[tuple[Record, Halt | None]] = []
        self.findings: list[Entry] = []
        self.rejected: list[Record] = []
        self.samples: dict[str, list[Record]] = {}
        self.totals: Counter[str] = Counter()
        self.finding_totals: Counter[str] = Counter()
        self.left_out: Counter[str] = Counter()
        self.days: set[str] = set()
        self.halt_days: set[str] = set()
        self.rule_sets: dict[str, None] = {}
        self.chain_ends: dict[str, Record] = {}
        self.unacknowledged: set[str] = set()
        self.first_ts = self.last_ts = ""
        self._kept: Counter[str] = Counter()
        self._decided: dict[tuple[str, ...], Entry | None] = {}
        self._halt_of: dict[tuple[str, str], Halt] = {}
        # By alert or finding. An incident has an entry for each time that its cause came.
        self._entries_of: dict[str, list[Entry]] = {}
        self._blind_of: dict[str, Blindness] = {}
        self._open_spells: dict[tuple[str, str], BlindSpell] = {}
        # By Business Day and rule, the halt of its last firing. None if that was only proposed.
        self._last_firing: dict[tuple[str, str], Halt | None] = {}

    def add(self, record: Record) -> None:
        self.totals[record["type"]] += 1
        if ts := record.get("ts"):
            self.first_ts, self.last_ts = min(self.first_ts or ts, ts), max(self.last_ts, ts)
        if "business_day" in record:
            self.days.add(record["business_day"])
        if "rule_set" in record:
            self.rule_sets[record["rule_set"]] = None
        if "hash" in record:
            self._follow_chain(record)
        if take := getattr(self, f"_on_{record['type']}", None):
            take(record)

    def _follow_chain(self, record: Record) -> None:
        """A finding bears its order's time, so the last in time need not be the last written."""
        chain = chain_of(record) or ""
        last = self.chain_ends.get(chain)
        if last and last.get("prev_hash") == record["hash"]:
            return
        if not last or record.get("commit", 0) >= last.get("commit", 0):
            self.chain_ends[chain] = record

    def _has_room(self, what: str, most: int = MAX_OF_A_KIND) -> bool:
        has_room = self._kept[what] < most
        (self._kept if has_room else self.left_out)[what] += 1
        return has_room

    def _on_decision(self, record: Record) -> None:
        self.halt_days.add(record["business_day"])
        self.totals["late"] += bool(record.get("late"))
        key = record["ts"], record["action"], record["rule"], record["reason"]
        if key not in self._decided:
            self._decided[key] = None
            if self._has_room("decisions", MAX_ESSENTIAL):
                self._decided[key] = entry = Entry(record)
                self.timeline.append(entry)
        if shown := self._decided[key]:
            shown.products.append(record["product"])
            shown.last_seq = record["seq"]
        self._track_halt(record, shown)
        if record.get("voided"):
            # The halt may be an earlier day's.
            halt = self._halt_of.get((record["rule"], record["evidence"].get("halted_at")))
            self._last_firing[record["business_day"], record["rule"]] = halt

    def _track_halt(self, record: Record, entry: Entry | None) -> None:
        action, rule, ts = record["action"], record["rule"], record["ts"]
        since = ts if action == "halt" else record["evidence"].get("halted_at")
        if since is None:
            halts = (each for each in reversed(self.halts) if each.rule == rule)
            if extended := next((each for each in halts if record["product"] in each.ends), None):
                extended.until = record["until"]
            return
        halt = self._halt_of.get((rule, since))
        if halt is None:
            halt = Halt(rule, parse_ts(since), entry if action == "halt" else None)
            self._halt_of[rule, since], halt.until = halt, record["until"]
            self.halts.append(halt)
            self._last_firing[record["business_day"], rule] = halt
        halt.ends[record["product"]] = None if action == "halt" else parse_ts(ts)

    def _on_alert(self, record: Record) -> None:
        kind, evidence = record["kind"], record["evidence"]
        incident: str = record.get("incident") or record["id"]
        if record["severity"] == "critical" and kind not in ("escalation", "reminder"):
            self.unacknowledged.add(incident)
        if kind in BLIND_KINDS:
            if incident != record["id"]:
                # A repeat comes with an update, which counts it into the same line.
                return
            blindness = self._go_blind(record["id"], record["text"], parse_ts(record["ts"]))
            blindness.end = None if record["active"] else blindness.start
        if kind == "halt_proposed":
            self._last_firing[record["business_day"], evidence.get("rule")] = None
        self.totals["rejected input alerts"] += kind == "rejected_input"
        self.totals["suspect data"] += kind == "suspect_data"
        if kind == "halt":
            decided = (
                each for each in reversed(self.timeline) if each.record["type"] == "decision"
            )
            for entry in decided:
                if entry.record["id"] == evidence.get("decision"):
                    self._entries_of.setdefault(incident, []).append(entry)
                    return
        if kind in _ECHOES or "finding" in evidence:
            return
        if self._has_room(f"{kind} alerts"):
            entry = Entry(record)
            if kind not in ("escalation", "reminder", "flapping_ended"):
                self._entries_of.setdefault(incident, []).append(entry)
            self.timeline.append(entry)
            if kind == "suspect_data":
                self.suspect.append(entry)

    def _on_blind_spell(self, record: Record) -> None:
        key = record["rule"], record["since"]
        # A spell that began the day before is known only by its end.
        spell = self._open_spells.pop(key, None)
        if spell is None:
            spell = BlindSpell(record, parse_ts(record["since"]))
            self.totals["blind spells"] += 1
            if self._has_room(f"blind spells of {record['rule']}", 4 * MAX_OF_A_KIND):
                self.blind_spells.append(spell)
        if record["blind"]:
            self._open_spells[key] = spell
        else:
            spell.end = parse_ts(record["ts"])

    def _go_blind(self, alert_id: str, text: str, start: int) -> Blindness:
        self.totals["blind"] += 1
        self._blind_of[alert_id] = blindness = Blindness(text, start)
        if self._has_room("alerts about missing data", 4 * MAX_OF_A_KIND):
            self.blind.append(blindness)
        return blindness

    def _on_alert_update(self, record: Record) -> None:
        alert_id, change, ts = record["alert"], record["change"], parse_ts(record["ts"])
        if change == "acknowledged":
            self.unacknowledged.discard(alert_id)
        elif change == "unacknowledged" and record["severity"] == "critical":
            self.unacknowledged.add(alert_id)
        if record.get("kind") in BLIND_KINDS and change in ("reactivated", "cleared"):
            raised = ts - round(record["open_seconds"] * SECOND)
            blindness = self._blind_of.get(alert_id)
            blindness = blindness or self._go_blind(alert_id, record["text"], raised)
            blindness.end = ts if change == "cleared" else None
            blindness.spells += change == "reactivated"
        entries = self._entries_of.get(alert_id, [])
        if alert_id == f"all:{record.get('kind')}":
            entries = [
                entry
                for entry in self.findings
                if entry.record["kind"] == record["kind"]
                and all(update["change"] != "disposition" for update in entry.updates)
            ]
        if entries and record.get("user") and self._has_room("remarks on alerts", MAX_ESSENTIAL):
            for entry in entries:
                entry.updates.append(record)

    def _on_command_result(self, record: Record) -> None:
        if record["duplicate"]:
            return
        if not record["applied"]:
            what, most = "refused commands", MAX_OF_A_KIND
        elif is_market_action(record["action"]):
            what, most = "market actions", MAX_ESSENTIAL
        else:
            what, most = f"{record['action']} commands", 4 * MAX_OF_A_KIND
        self.totals[what] += 1
        if self._has_room(what, most):
            self.timeline.append(Entry(record))
            if record["applied"]:
                self._note_void(record)

    def _note_void(self, result: Record) -> None:
        action, arguments = result["action"], result["arguments"]
        if action == "void":
            rule = str(arguments.get("rule")).strip().lower()
            halt = self._last_firing.pop((result["business_day"], rule), None)
            if halt:
                halt.voided_by = result
            self.voids.append((result, halt))
        elif action == "decline" and arguments.get("void"):
            self.voids.append((result, None))

    def _on_finding(self, record: Record) -> None:
        self.finding_totals[record["kind"]] += 1
        if self._has_room(f"{record['kind']} findings", MAX_OF_A_KIND // 5):
            entry = Entry(record)
            self._entries_of[record["id"]] = [entry]
            self.findings.append(entry)

    def _on_rejected(self, record: Record) -> None:
        if self._has_room("rejected records", MAX_OF_A_KIND // 5):
            self.rejected.append(record)

    def _on_sample(self, record: Record) -> None:
        day = record["business_day"]
        if day not in self.samples:
            self.limit_charts()
        self.samples.setdefault(day, []).append(record)

    def limit_charts(self) -> None:
        """Days with a decision are kept before quiet ones, and earlier ones before later."""
        if len(self.samples) > MAX_CHARTED_DAYS:
            del self.samples[max(self.samples, key=lambda day: (day not in self.halt_days, day))]
            self.left_out["days' charts"] += 1
