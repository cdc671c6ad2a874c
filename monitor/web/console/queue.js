// The alert queue, whole on the live view and its findings on the surveillance view.

import { give, openCommand } from "./commands.js";
import { openAlert, severityTag } from "./details.js";
import { button, byId, draw, h, setText, show, tag } from "./dom.js";
import { daySecond, words } from "./format.js";
import { may, state } from "./state.js";

const CLOSED_SHOWN = 15;

const awaitsEyes = (alert) => !alert.acknowledged && !alert.shelved;
const closedAt = (alert) => [alert.cleared_at ?? "", alert.acknowledged.ts].sort()[1];

export const acknowledge = (id) => give("ack", { alert: id });

async function pressed(control, work) {
  control.setAttribute("aria-disabled", "true");
  await work();
  control.removeAttribute("aria-disabled");
}

function row(alert) {
  const { id, acknowledged: seen } = alert;
  const key = (name) => ({ "data-key": `${name}:${id}` });
  const remarks = [
    seen && `✓ Acknowledged by ${seen.user}, ${daySecond(seen.ts)}`,
    alert.shelved && `Shelved by ${alert.shelved.user} until ${daySecond(alert.shelved_until)}`,
    alert.disposition && `Disposition by ${alert.disposition.user}: ${alert.disposition.text}`,
    alert.note_count > 0 && `${alert.note_count} note${alert.note_count > 1 ? "s" : ""}`,
  ];
  const tones = [
    alert.severity,
    awaitsEyes(alert) ? "unseen-alert" : "",
    alert.open ? "" : "closed",
  ];
  // The second click of a double one would land on the alert that has moved up.
  const ack = ({ currentTarget, detail }) =>
    detail < 2 && pressed(currentTarget, () => acknowledge(id));
  return h(
    "article",
    { class: `alert ${tones.join(" ")}`, tabindex: -1, "data-row": id, ...key("row") },
    h(
      "div",
      { class: "alert-head" },
      severityTag(alert),
      h("b", {}, words(alert.kind)),
      alert.count > 1 && tag("", `× ${alert.count.toLocaleString("en-US")}`),
      alert.active ? tag("", "active") : alert.cleared_at && tag("", "over"),
      !seen && alert.escalations > 0 && tag("critical", "escalated"),
      h("time", { class: "dim" }, daySecond(alert.ts)),
    ),
    h("p", { class: "alert-text" }, alert.text),
    h(
      "div",
      { class: "alert-foot" },
      h("span", { class: "dim" }, remarks.filter(Boolean).join(" · ") || alert.citation),
      button("Details", () => openAlert(alert), { class: "quiet", ...key("open") }),
      alert.finding &&
        !alert.disposition &&
        may("disposition") &&
        button(
          "Disposition",
          () => openCommand("disposition", { alert: id }, alert.text),
          key("dispose"),
        ),
      !seen && may("ack") && button("Acknowledge", ack, { class: "primary", ...key("ack") }),
    ),
  );
}

/** An alert that has not changed keeps its row, so a long queue is cheap to update. */
function queueIn(parent, groupsOf, whenEmpty) {
  let rows = new WeakMap();
  let drawn = {};
  const rowOf = (alert) => rows.get(alert) ?? rows.set(alert, row(alert)).get(alert);
  return () => {
    if (drawn.alerts === state.alerts && drawn.me === state.me) return;
    if (drawn.me !== state.me) rows = new WeakMap();
    drawn = { alerts: state.alerts, me: state.me };
    const groups = Object.entries(groupsOf(state.alerts)).filter(([, alerts]) => alerts.length);
    const parts = groups.map(([title, alerts]) => [h("h3", {}, title), alerts.map(rowOf)]);
    show(
      parent,
      parts.length ? parts : h("p", { class: "empty" }, state.queueVersion ? whenEmpty : ""),
    );
  };
}

const drawAll = queueIn(
  byId("queue"),
  (alerts) => ({
    "To acknowledge": alerts.filter(awaitsEyes),
    "Acknowledged, still active": alerts.filter(
      (each) => each.acknowledged && each.active && !each.shelved,
    ),
    Shelved: alerts.filter((each) => each.open && each.shelved),
    "Recently closed": alerts
      .filter((each) => !each.open)
      .sort((one, other) => closedAt(other).localeCompare(closedAt(one)))
      .slice(0, CLOSED_SHOWN),
  }),
  "No alerts.",
);

export const drawFindingQueue = queueIn(
  byId("finding-queue"),
  (alerts) => ({
    "Awaiting a disposition": alerts.filter((each) => each.finding && !each.disposition),
    "Dealt with": alerts.filter((each) => each.disposition),
  }),
  "No findings are in the queue.",
);

export function drawCounts() {
  const unseen = state.alerts.filter(awaitsEyes);
  setText(byId("live-count"), String(unseen.length || ""));
  setText(byId("surveillance-count"), String(unseen.filter((each) => each.finding).length || ""));
}

export function drawQueue() {
  const unseen = state.alerts.filter(awaitsEyes).length;
  const open = state.alerts.filter((each) => each.open).length;
  draw(byId("queue-head"), [unseen, open], () => [
    h("h2", {}, "Alerts"),
    h("span", { class: "dim" }, `${open} open · ${unseen} to acknowledge`),
  ]);
  drawAll();
}
