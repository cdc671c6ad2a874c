// Every finding of a day, those counted into a flood's alert too, each with its disposition.

import { get } from "../static/api.js";
import { openCommand } from "./commands.js";
import { button, byId, h } from "./dom.js";
import { words } from "./format.js";
import { detailsButton, timeCell } from "./history.js";
import { searchIn } from "./search.js";
import { may } from "./state.js";

/** By finding, the latest. One may have been recorded today for a finding of an earlier day. */
async function dispositions(day) {
  const query = { type: "alert_update", kind: "disposition", limit: 1000 };
  const answers = await Promise.all([get("history", { ...query, day }), get("history", query)]);
  const updates = answers.flatMap(({ body }) => (body.records ?? []).toReversed());
  return Object.fromEntries(updates.map(({ alert, user, note }) => [alert, { user, note }]));
}

function rowOf(finding, disposed) {
  const disposition = disposed[finding.id];
  const dispose = () => openCommand("disposition", { finding: finding.id }, finding.text);
  return [
    timeCell(finding),
    h("td", { class: "name" }, words(finding.kind)),
    h("td", { class: "says" }, finding.text, h("small", { class: "dim" }, finding.citation)),
    h(
      "td",
      { class: "outcome" },
      disposition
        ? [`✓ ${disposition.note}`, h("small", { class: "dim" }, disposition.user)]
        : h("span", { class: "dim" }, "None yet"),
    ),
    h(
      "td",
      { class: "acts" },
      detailsButton(finding),
      may("disposition") && button("Disposition", dispose, { "data-key": `dispose:${finding.id}` }),
    ),
  ];
}

export const drawFindings = searchIn(byId("findings"), {
  types: [["finding", "Findings"]],
  kinds: [],
  headings: ["Time (CT)", "Kind", "Finding", "Disposition", ""],
  rowOf,
  extraFor: dispositions,
});
