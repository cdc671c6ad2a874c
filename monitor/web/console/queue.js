// The alert queue, whole on the live view and its findings on the surveillance view.

import { give } from "./commands.js";
import { nextStep, openAlert, openDisposition, severityTag, stateTags } from "./details.js";
import { button, byId, draw, h, setText, show, tag } from "./dom.js";
import { counted, daySecond, today, words } from "./format.js";
import { selection } from "./selection.js";
import { awaitsEyes, may, state } from "./state.js";

const CLOSED_SHOWN = 15;

const closedAt = (alert) => [alert.cleared_at ?? "", alert.acknowledged.ts].sort()[1];

const chosen = selection(byId("queue"), "Acknowledge", (alerts) => give("ack", { alerts }));

export function acknowledgeButton(id, attributes) {
  async function ack({ currentTarget: control }) {
    control.setAttribute("aria-disabled", "true");
    await give("ack", { alert: id });
    control.removeAttribute("aria-disabled");
  }
  return button("Acknowledge", ack, { "data-key": `ack:${id}`, ...attributes });
}

function row(alert, canChoose) {
  const { id, acknowledged: seen } = alert;
  const key = (name) => ({ "data-key": `${name}:${id}` });
  const remarks = [
    seen && `✓ Acknowledged by ${seen.user}, ${daySecond(seen.ts)}`,
    alert.shelved && `Shelved by ${alert.shelved.user} until ${daySecond(alert.shelved_until)}`,
    alert.disposition && `Disposition by ${alert.disposition.user}: ${alert.disposition.text}`,
    alert.note_count > 0 && counted(alert.note_count, "note"),
  ];
  const tones = [
    alert.severity,
    awaitsEyes(alert) ? "unseen-alert" : "",
    alert.open ? "" : "closed",
  ];
  const mayAck = !seen && may("ack");
  return h(
    "article",
    { class: `alert ${tones.join(" ")}`, tabindex: -1, "data-row": id, ...key("row") },
    h(
      "div",
      { class: "alert-head" },
      mayAck && canChoose && chosen.box(id, alert.text),
      severityTag(alert),
      h("b", {}, words(alert.kind)),
      stateTags(alert),
      !seen && alert.escalations > 0 && tag("critical", "escalated"),
      h("time", { class: "dim" }, daySecond(alert.last_ts)),
    ),
    h("p", { class: "alert-text" }, alert.text),
    alert.open && nextStep(alert),
    h(
      "div",
      { class: "alert-foot" },
      h("span", { class: "dim" }, remarks.filter(Boolean).join(" · ") || alert.citation),
      button("Details", () => openAlert(id), { class: "quiet", ...key("open") }),
      alert.finding &&
        !alert.disposition &&
        may("disposition") &&
        button("Disposition", () => openDisposition(alert), key("dispose")),
      mayAck && acknowledgeButton(id, { class: "primary" }),
    ),
  );
}

/** An alert that has not changed keeps its row, so a long queue is cheap to update. */
function queueIn(parent, groupsOf, whenEmpty, canChoose = false) {
  let rows = new WeakMap();
  let drawn = {};
  const rowOf = (alert) => rows.get(alert) ?? rows.set(alert, row(alert, canChoose)).get(alert);
  return () => {
    const rowsHold = drawn.me === state.me && drawn.today === today;
    if (rowsHold && drawn.alerts === state.alerts) return;
    if (!rowsHold) rows = new WeakMap();
    drawn = { alerts: state.alerts, me: state.me, today };
    const groups = Object.entries(groupsOf(state.alerts)).filter(([, alerts]) => alerts.length);
    const parts = groups.map(([title, alerts]) => [h("h3", {}, title), alerts.map(rowOf)]);
    show(
      parent,
      parts.length ? parts : h("p", { class: "empty" }, state.queueVersion ? whenEmpty : ""),
    );
    if (canChoose) chosen.redraw();
  };
}

const drawAll = queueIn(
  byId("queue"),
  (alerts) => ({
    Active: [
      ...alerts.filter((each) => each.active && awaitsEyes(each)),
      ...alerts.filter((each) => each.active && each.acknowledged && !each.shelved),
    ],
    "To acknowledge": alerts.filter((each) => !each.active && awaitsEyes(each)),
    Shelved: alerts.filter((each) => each.open && each.shelved),
    "Recently closed": alerts
      .filter((each) => !each.open)
      .sort((one, other) => closedAt(other).localeCompare(closedAt(one)))
      .slice(0, CLOSED_SHOWN),
  }),
  "No alerts.",
  true,
);

export const drawFindingQueue = queueIn(
  byId("finding-queue"),
  (alerts) => ({
    "In the alert queue": alerts.filter((each) => each.finding && !each.disposition),
    "Dealt with": alerts.filter((each) => each.disposition),
  }),
  "No findings are in the alert queue.",
);

export function drawCounts() {
  const counts = {
    live: state.alerts.filter(awaitsEyes).length,
    surveillance: state.board?.findings.open,
    handover: state.board?.handover.pinned.length,
  };
  for (const [view, count] of Object.entries(counts))
    setText(byId(`${view}-count`), count ? count.toLocaleString("en-US") : "");
}

export function drawQueue() {
  const unseen = state.alerts.filter(awaitsEyes).length;
  const open = state.alerts.filter((each) => each.open).length;
  draw(byId("queue-head"), [unseen, open], () => [
    h("h2", {}, "Alerts"),
    h("span", { class: "dim" }, `${open} open · ${unseen} to acknowledge`),
    chosen.bar,
  ]);
  drawAll();
}
