// The history view: what was decided, and who did what.

import { openRecord, severityTag } from "./details.js";
import { button, byId, h, tag } from "./dom.js";
import { STATE_SIGNS, daySecond, words } from "./format.js";
import { searchIn } from "./search.js";

const DECISION_TAGS = {
  halt: ["critical", STATE_SIGNS.halted],
  resume: ["good", STATE_SIGNS.trading],
};

function decisionTag({ action }) {
  const [tone, sign] = DECISION_TAGS[action] ?? ["warning", STATE_SIGNS.halted];
  return tag(tone, `${sign} ${action}`);
}

const joined = (...parts) => parts.filter(Boolean).join(" · ");

// For each type: its tag, its kind, who did it and what it says.
const COLUMNS = {
  decision: (r) => [decisionTag(r), words(r.rule), r.evidence.user, r.reason],
  alert: (r) => [severityTag(r), words(r.kind), r.evidence.user, r.text],
  finding: (r) => [tag("warning", "finding"), words(r.kind), null, r.text],
  alert_update: (r) => [tag("", "alert"), words(r.change), r.user, joined(r.note, r.text)],
  command_result: (r) => [
    r.applied ? tag("", r.duplicate ? "repeat" : "command") : tag("warning", "refused"),
    words(r.action),
    `${r.user} (${r.role})`,
    joined(r.message, r.reason && `Reason: ${r.reason}`),
  ],
};

export const timeCell = (record) => h("td", { class: "when" }, daySecond(record.ts));

export const detailsButton = (record) =>
  button("Details", () => openRecord(record), {
    class: "quiet",
    "data-key": `open:${record.hash}`,
  });

/** A market-wide halt is a decision for each product, and one row: that of the first. */
function fold(records) {
  const sameness = (r) =>
    r.type === "decision" ? `${r.ts} ${r.commit} ${r.action} ${r.rule} ${r.reason}` : r.hash;
  const rows = new Map();
  for (const record of records) {
    const later = rows.get(sameness(record));
    rows.set(
      sameness(record),
      later ? { ...record, alike: [later.product, ...(later.alike ?? [])] } : record,
    );
  }
  return [...rows.values()];
}

function rowOf(record) {
  const [type, kind, user, text] = COLUMNS[record.type](record);
  return [
    timeCell(record),
    h("td", {}, type),
    h("td", { class: "name" }, kind),
    h("td", { class: "when" }, record.product, record.alike && ` and ${record.alike.length} more`),
    h("td", { class: "name" }, user),
    h("td", { class: "says sentence" }, text),
    h("td", { class: "acts" }, detailsButton(record)),
  ];
}

export const drawHistory = searchIn(byId("history"), {
  types: [
    ["decision,command_result", "Decisions and commands"],
    ["decision", "Decisions"],
    ["command_result", "Commands"],
    ["alert", "Alerts"],
    ["alert_update", "Changes to alerts"],
    ["finding", "Findings"],
    ["", "Everything"],
  ],
  kinds: [
    "halt",
    "release",
    "resume",
    "extend",
    "ack",
    "price_move_1",
    "price_move_2",
    "emini_limit",
    "level_1",
    "level_2",
    "level_3",
    "manual",
  ],
  headings: ["Time (CT)", "Record", "Kind", "Product", "By", "What", ""],
  rowOf,
  fold,
});
