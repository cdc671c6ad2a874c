// The history view: what was decided, and who did what.

import { openDay } from "./day.js";
import { openRecord, severityTag } from "./details.js";
import { button, byId, h, tag } from "./dom.js";
import { STATE_SIGNS, counted, daySecond, words } from "./format.js";
import { searchIn } from "./search.js";
import { state } from "./state.js";

const DECISION_TAGS = {
  halt: ["critical", STATE_SIGNS.halted],
  resume: ["good", STATE_SIGNS.trading],
};

function decisionTag({ action, voided }) {
  if (voided) return tag("warning", `${action}, voided`);
  const [tone, sign] = DECISION_TAGS[action] ?? ["warning", STATE_SIGNS.halted];
  return tag(tone, `${sign} ${action}`);
}

const joined = (...parts) => parts.filter(Boolean).join(" · ");

// For each type: its tag, its kind, who did it and what it says.
const COLUMNS = {
  decision: (r) => [decisionTag(r), words(r.rule), r.evidence.user, r.reason],
  alert: (r) => [
    severityTag(r),
    words(r.kind),
    r.evidence.user,
    joined(r.text, r.repeats && counted(r.repeats, "quick repeat")),
  ],
  blind_spell: (r) => [
    r.blind ? tag("critical", "◆ blind") : tag("good", "● spell ended"),
    words(r.rule),
    null,
    r.blind ? r.why : `Blind since ${daySecond(r.since)}: ${r.why}`,
  ],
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

function sameness(r) {
  if (r.type === "decision") return `${r.ts} ${r.commit} ${r.action} ${r.rule} ${r.reason}`;
  return r.folded ? `${r.incident} ${r.kind}` : r.hash;
}

/** A market-wide halt is a decision for each product, and one row. So are an alert's quick repeats. */
function fold(records) {
  return [...Map.groupBy(records, sameness).values()].map((alike) => {
    if (alike.length === 1) return alike[0];
    if (alike[0].folded) return { ...alike[0], repeats: alike.length };
    const [first, ...rest] = alike.toReversed();
    return { ...first, alike: rest.map((each) => each.product) };
  });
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

function openChosenDay() {
  const day = records.form.elements.day.value || state.board?.business_day;
  if (day) openDay(day);
}

const records = searchIn(byId("history"), {
  types: [
    ["decision,command_result", "Decisions and commands"],
    ["decision", "Decisions"],
    ["command_result", "Commands"],
    ["alert", "Alerts"],
    ["alert_update", "Changes to alerts"],
    ["finding", "Findings"],
    ["blind_spell", "Blind spells"],
    ["", "Everything"],
  ],
  kinds: [
    "halt",
    "release",
    "resume",
    "extend",
    "void",
    "ack",
    "price_move_1",
    "price_move_2",
    "emini_limit",
    "level_1",
    "level_2",
    "level_3",
    "manual",
  ],
  tools: button("That day's chart, report and CSV…", openChosenDay),
  headings: ["Time (CT)", "Record", "Kind", "Product", "By", "What", ""],
  rowOf,
  fold,
});

export const drawHistory = records.redraw;
