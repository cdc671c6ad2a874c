// Opens a decision, an alert or any other record to its evidence.

import { get } from "../static/api.js";
import { give, openCommand } from "./commands.js";
import { button, h, openDialog, setText, show, tag, terms } from "./dom.js";
import { SEVERITY_SIGNS, daySecond, fullTime, words } from "./format.js";
import { may, state, whileShown } from "./state.js";

const STAMP = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{9}Z$/;
const NEVER_SHELVED = ["halt", "halt_proposed", "resume_due"];
export const LONG_AGO = "1990-01-01";

export const severityTag = ({ severity }) =>
  tag(severity, `${SEVERITY_SIGNS[severity]} ${severity}`);

export const stateTags = ({ active, cleared_at, count, flapping }) => [
  count > 1 && tag("", `× ${count.toLocaleString("en-US")}`),
  flapping && tag("warning", "flapping"),
  active ? tag("", "active") : cleared_at && tag("", "over"),
];

export function nextStep({ next_step, active, cleared_at, acknowledged }) {
  const isOver = cleared_at && !active;
  const step = isOver ? !acknowledged && "It is over. Read it, and acknowledge." : next_step;
  return step ? h("p", { class: "next-step" }, h("b", {}, "Next: "), step) : null;
}

export const address = (fields) => `#${new URLSearchParams(fields)}`;

/** Only a secure page may use the clipboard, so the link also goes in the address bar. */
export function linkTo(fields) {
  async function copy(event) {
    event.preventDefault();
    history.replaceState(null, "", link.href);
    const copying = navigator.clipboard?.writeText(link.href).then(
      () => true,
      () => false,
    );
    setText(link, (await copying) ? "Link copied" : "The link is in the address bar");
  }
  const link = h("a", { href: address(fields), onclick: copy }, "Copy link");
  return link;
}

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
  return known.length
    ? terms(known.map(([name, value]) => [words(name), valueView(value)]))
    : "none";
}

const section = (title, content) => [h("h3", {}, title), content];
const evidenceView = (evidence) =>
  Object.keys(evidence ?? {}).length > 0 && section("Evidence", facts(evidence));
const reading = () => h("p", { class: "dim" }, "Reading the log…");
const failed = ({ detail }) => h("p", { class: "problem" }, detail);

function recordView({ evidence, ...record }) {
  const lead = ["message", "text", "reason", "why"].find((name) => record[name]);
  const { citation, rule_set, ts, [lead]: text, ...rest } = record;
  const { id, type, business_day: day } = record;
  return [
    h("p", { class: "lead sentence" }, text),
    h(
      "p",
      { class: "dim" },
      [fullTime(ts), citation, `rule set ${rule_set}`].filter(Boolean).join(" · "),
    ),
    h(
      "div",
      { class: "buttons links" },
      h("a", { href: address({ day }) }, "That day's chart and report"),
      linkTo({ record: id, type, day }),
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

async function openFetched(title, path, id, query) {
  const body = openDialog(title, reading());
  const { status, body: found } = await get(`${path}/${encodeURIComponent(id)}`, query);
  show(body, status === 200 ? recordView(found) : failed(found));
}

export const openLinked = (id, type, day) => openFetched("Record", "records", id, { type, day });

/** A hold can outlast the Business Day that placed it, so `since` may lead to an earlier one. */
export const openDecision = (id, since) => openFetched("Decision", "decisions", id, { ts: since });

/** A flood's alert stands for many findings, so its disposition is for all of their kind. */
export function openDisposition({ id, kind, text, count }) {
  const group = state.board.findings.kinds.find((each) => each.kind === kind);
  if (group && (count > 1 || text.startsWith("Further "))) return openDispositionOfKind(group);
  openCommand("disposition", { alert: id }, text);
}

export function openDispositionOfKind({ kind, open }) {
  const about = `All ${open.toLocaleString("en-US")} with no disposition: ${words(kind)}`;
  openCommand("disposition", { kind, count: open }, about);
}

function alertButtons(alert) {
  const subject = { alert: alert.id };
  const form = (text, action) => button(text, () => openCommand(action, subject, alert.text));
  return [
    alert.acknowledged
      ? button("Un-acknowledge", () => give("unack", subject), { "data-key": "ack" })
      : button("Acknowledge", () => give("ack", subject), { "data-key": "ack", class: "primary" }),
    form("Add note", "note"),
    alert.shelved
      ? button("Unshelve", () => give("unshelve", subject))
      : !NEVER_SHELVED.includes(alert.kind) && form("Shelve", "shelve"),
    alert.finding && button("Disposition", () => openDisposition(alert)),
  ];
}

const line = ({ ts, user, change, text }) =>
  h(
    "li",
    {},
    h("span", { class: "dim" }, `${daySecond(ts)} `),
    user && [h("b", {}, user), " "],
    change.replaceAll("_", " "),
    text && `: ${text}`,
  );
const lines = (title, moments) =>
  moments.length > 0 && section(title, h("ul", { class: "remarks" }, moments.map(line)));

function alertView(alert) {
  const remarks = [
    ["acknowledged", alert.acknowledged],
    [alert.shelved && `shelved until ${daySecond(alert.shelved_until)}`, alert.shelved],
    ["recorded the disposition", alert.disposition],
    ...alert.notes.map((note) => ["noted", note]),
  ].flatMap(([change, remark]) => (remark ? [{ ...remark, change }] : []));
  remarks.sort((one, other) => one.ts.localeCompare(other.ts));
  const { id, product, count, cleared_at, last_ts } = alert;
  return [
    h("p", { class: "buttons" }, severityTag(alert), stateTags(alert)),
    h("p", { class: "lead" }, alert.text),
    h("p", { class: "dim" }, [fullTime(alert.ts), alert.citation].filter(Boolean).join(" · ")),
    nextStep(alert),
    h("div", { class: "buttons" }, may("ack") && alertButtons(alert), linkTo({ alert: id })),
    lines("At the desk", remarks),
    evidenceView(alert.evidence),
    lines("Timeline, the latest first", alert.timeline.toReversed()),
    section(
      "Alert",
      facts({ id, product, count, last_repeat: count > 1 ? last_ts : null, cleared_at }),
    ),
  ];
}

/** Goes back through the log a few days at a time, for as long as the dialog is open. */
async function showFromLog(body, id) {
  const query = { type: "alert", text: id, since: LONG_AGO, limit: 1 };
  while (body.isConnected) {
    const { status, body: page } = await get("history", query);
    if (status !== 200) return show(body, failed(page));
    if (page.records.length) {
      const note = h(
        "p",
        { class: "notice" },
        "This alert has left the queue. This is its last record.",
      );
      return show(body, note, recordView(page.records[0]));
    }
    if (!page.next)
      return show(body, failed({ detail: `no alert ${id} is in the queue or the log` }));
    show(body, h("p", { class: "dim" }, `Reading the log, back to ${page.earliest_day}…`));
    query.before = page.next;
  }
}

/** The dialog follows the queue. */
export function openAlert(named) {
  const id = named.split(".")[0];
  const inQueue = () => state.alerts.find((each) => each.id === id);
  const body = openDialog(words(inQueue()?.kind ?? "alert"), reading());
  let shown = null;
  whileShown(body, async () => {
    if (shown === inQueue()) return;
    const asked = (shown = inQueue());
    if (!asked) return showFromLog(body, id);
    const { status, body: alert } = await get(`alerts/${id}`);
    if (asked === shown) show(body, status === 200 ? alertView(alert) : failed(alert));
  });
}
