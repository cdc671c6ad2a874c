// Findings: how many have no disposition, and each one, those counted into a flood's alert too.

import { get } from "../static/api.js";
import { openCommand } from "./commands.js";
import { openDispositionOfKind } from "./details.js";
import { button, byId, draw, h } from "./dom.js";
import { addDays, counted, words } from "./format.js";
import { detailsButton, timeCell } from "./history.js";
import { searchIn } from "./search.js";
import { selection } from "./selection.js";
import { may, state } from "./state.js";

// Dispositions are looked for in the latest days, and in so many after the earliest finding shown.
const DAYS_AFTER = 7;

/** By finding: null if it awaits a disposition, and otherwise the latest that can be found. */
async function dispositions({ records, open }) {
  const known = Object.fromEntries(open.map((id) => [id, null]));
  const closed = records.filter((each) => !(each.id in known));
  if (!closed.length) return known;
  const [since, soonAfter] = [0, DAYS_AFTER].map((by) => addDays(closed.at(-1).business_day, by));
  const days = soonAfter < state.board?.business_day ? ["", soonAfter] : [""];
  const query = { type: "alert_update", kind: "disposition", since, limit: 1000 };
  const answers = await Promise.all(days.map((day) => get("history", { ...query, day })));
  const updates = answers.flatMap(({ body }) => body.records ?? []);
  for (const { id, kind, commit } of closed) {
    const update =
      updates.find((each) => each.alert === id || each.findings?.includes(id)) ??
      updates.findLast((each) => each.alert === `all:${kind}` && each.commit > commit);
    if (update) known[id] = { user: update.user, note: update.note };
  }
  return known;
}

const dispose = (subject, about) => openCommand("disposition", subject, about, findings.search);
const chosen = selection(byId("findings"), "Dispose of", (ids) =>
  dispose({ findings: ids }, counted(ids.length, "finding")),
);

function outcomeView(disposition) {
  if (disposition) return [`✓ ${disposition.note}`, h("small", { class: "dim" }, disposition.user)];
  return disposition === null ? "None yet" : h("span", { class: "dim" }, "None found");
}

function rowOf(finding, disposed) {
  const { id, text } = finding;
  const mayDispose = may("disposition");
  return [
    h("td", { class: "ticks" }, mayDispose && disposed[id] === null && chosen.box(id, text)),
    timeCell(finding),
    h("td", { class: "name" }, words(finding.kind)),
    h("td", { class: "says" }, text, h("small", { class: "dim" }, finding.citation)),
    h("td", { class: "outcome" }, outcomeView(disposed[id])),
    h(
      "td",
      { class: "acts" },
      detailsButton(finding),
      mayDispose &&
        button("Disposition", () => dispose({ finding: id }, text), {
          "data-key": `dispose:${id}`,
        }),
    ),
  ];
}

/** Those with no disposition are looked for on every day. */
function lockDays() {
  const { day, span, open } = findings.form.elements;
  day.disabled = span.disabled = open.checked;
}

const findings = searchIn(byId("findings"), {
  types: [["finding", "Findings"]],
  kinds: [],
  tools: [
    h(
      "label",
      { class: "tick" },
      h("input", { type: "checkbox", name: "open", value: "true", oninput: lockDays }),
      "Only those with no disposition, from any day",
    ),
    chosen.bar,
  ],
  headings: ["", "Time (CT)", "Kind", "Finding", "Disposition", ""],
  rowOf,
  extraFor: dispositions,
  onDrawn: chosen.redraw,
});

function showOpen(kind) {
  const { elements } = findings.form;
  [elements.open.checked, elements.kind.value] = [true, kind];
  lockDays();
  findings.search();
  findings.form.scrollIntoView({ block: "nearest" });
}

function kindView(group) {
  const named = (text) => ({
    "data-key": text + group.kind,
    "aria-label": `${text}: ${words(group.kind)}`,
  });
  return h(
    "li",
    { class: "spread" },
    h("span", {}, h("b", {}, group.open.toLocaleString("en-US")), ` ${words(group.kind)}`),
    button("Show", () => showOpen(group.kind), { class: "quiet", ...named("Show") }),
    may("disposition") &&
      button("Dispose of all…", () => openDispositionOfKind(group), named("Dispose of all")),
  );
}

export function drawFindings() {
  const { open = 0, kinds = [] } = state.board?.findings ?? {};
  draw(byId("open-findings"), [kinds, state.me], () => [
    h(
      "div",
      { class: "panel-head" },
      h("h2", {}, `${counted(open, "finding")} with no disposition`),
    ),
    open > 0 && h("ul", { class: "items" }, kinds.map(kindView)),
  ]);
  findings.redraw();
}
