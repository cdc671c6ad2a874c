// Opens a decision, an alert or any other record to its evidence.

import { get } from "../static/api.js";
import { give, openCommand } from "./commands.js";
import { button, h, openDialog, show, tag } from "./dom.js";
import { SEVERITY_SIGNS, daySecond, fullTime, words } from "./format.js";
import { may, onChange, state } from "./state.js";

const STAMP = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{9}Z$/;
const NEVER_SHELVED = ["halt", "halt_proposed", "resume_due"];
// The alert whose dialog is open, which follows the queue.
let watched = null;

export const severityTag = ({ severity }) =>
  tag(severity, `${SEVERITY_SIGNS[severity]} ${severity}`);

function valueView(value) {
  if (Array.isArray(value)) {
    return value.some((each) => typeof each === "object")
      ? value.map(valueView)
      : value.join(", ") || "none";
  }
  if (value === null) return "none";
  if (value.topic)
    return Object.entries(value)
      .map((pair) => pair.join(" "))
      .join(", ");
  if (typeof value === "object") return facts(value);
  const isStamp = STAMP.test(value) && !Number.isNaN(Date.parse(value.slice(0, 19)));
  return isStamp ? [fullTime(value), h("small", { class: "dim" }, value)] : String(value);
}

function facts(object) {
  const known = Object.entries(object).filter(([, value]) => value !== null && value !== undefined);
  if (!known.length) return "none";
  return h(
    "dl",
    {},
    known.map(([name, value]) => [h("dt", {}, words(name)), h("dd", {}, valueView(value))]),
  );
}

const section = (title, content) => [h("h3", {}, title), content];
const evidenceView = (evidence) =>
  Object.keys(evidence ?? {}).length > 0 && section("Evidence", facts(evidence));

function recordView({ evidence, ...record }) {
  const lead = ["message", "text", "reason"].find((name) => record[name]);
  const { citation, rule_set, ts, [lead]: text, ...rest } = record;
  return [
    h("p", { class: "lead sentence" }, text),
    h(
      "p",
      { class: "dim" },
      [fullTime(ts), citation, `rule set ${rule_set}`].filter(Boolean).join(" · "),
    ),
    evidenceView(evidence),
    section("Record", facts(rest)),
  ];
}

export function openRecord(record) {
  const title =
    record.type === "decision"
      ? `Decision ${record.seq}: ${record.action} ${record.product}`
      : words(record.type);
  openDialog(title, recordView(record));
}

/** A hold can outlast the Business Day that placed it, so `since` may lead to an earlier one. */
export async function openDecision(id, since) {
  const body = openDialog("Decision", h("p", { class: "dim" }, "Reading the log…"));
  const { status, body: found } = await get(`decisions/${id}`, { ts: since });
  show(body, status === 200 ? recordView(found) : h("p", { class: "problem" }, found.detail));
}

function alertButtons(alert) {
  const subject = { alert: alert.id };
  const form = (text, action) => button(text, () => openCommand(action, subject, alert.text));
  return h(
    "div",
    { class: "buttons" },
    alert.acknowledged
      ? button("Un-acknowledge", () => give("unack", subject), { "data-key": "ack" })
      : button("Acknowledge", () => give("ack", subject), { "data-key": "ack", class: "primary" }),
    form("Add note", "note"),
    alert.shelved
      ? button("Unshelve", () => give("unshelve", subject))
      : !NEVER_SHELVED.includes(alert.kind) && form("Shelve", "shelve"),
    alert.finding && form("Disposition", "disposition"),
  );
}

function alertView(alert) {
  const remarks = [
    ["acknowledged", alert.acknowledged],
    [alert.shelved && `shelved until ${daySecond(alert.shelved_until)}`, alert.shelved],
    ["recorded the disposition", alert.disposition],
    ...alert.notes.map((note) => ["noted", note]),
  ].filter(([, remark]) => remark);
  remarks.sort(([, one], [, other]) => one.ts.localeCompare(other.ts));
  const line = ([did, { user, ts, text }]) =>
    h(
      "li",
      {},
      h("span", { class: "dim" }, `${daySecond(ts)} `),
      h("b", {}, user),
      ` ${did}`,
      text && `: ${text}`,
    );
  const { id, product, count, cleared_at, last_ts } = alert;
  return [
    h("p", {}, severityTag(alert), " ", tag("", alert.active ? "active" : "over")),
    h("p", { class: "lead" }, alert.text),
    h("p", { class: "dim" }, [fullTime(alert.ts), alert.citation].filter(Boolean).join(" · ")),
    may("ack") && alertButtons(alert),
    remarks.length > 0 && section("At the desk", h("ul", { class: "remarks" }, remarks.map(line))),
    evidenceView(alert.evidence),
    section(
      "Alert",
      facts({ id, product, count, last_repeat: count > 1 ? last_ts : null, cleared_at }),
    ),
  ];
}

async function loadAlert() {
  const asked = (watched = {
    ...watched,
    brief: state.alerts.find((each) => each.id === watched.id),
  });
  const { status, body } = await get(`alerts/${asked.id}`);
  if (asked !== watched) return;
  show(asked.body, status === 200 ? alertView(body) : h("p", { class: "problem" }, body.detail));
}

export function openAlert({ id, kind }) {
  watched = { id, body: openDialog(words(kind), h("p", { class: "dim" }, "Loading…")) };
  loadAlert();
}

onChange(() => {
  if (
    watched?.body.isConnected &&
    watched.brief !== state.alerts.find((each) => each.id === watched.id)
  )
    loadAlert();
});
