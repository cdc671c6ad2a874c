// A form that searches the records of one Business Day or many, over a table that keeps up to date.

import { get } from "../static/api.js";
import { LONG_AGO } from "./details.js";
import { button, draw, h, setText } from "./dom.js";
import { addDays } from "./format.js";
import { state } from "./state.js";

const TYPING_MS = 250;
const LEAST_WAIT_MS = 1500;
const SPANS = [
  ["", "That day"],
  ["7", "A week back"],
  ["31", "A month back"],
  ["366", "A year back"],
  ["all", "All days"],
];

const labelled = (text, control) => h("label", {}, h("small", { class: "dim" }, text), control);
const options = (pairs) => pairs.map(([value, text]) => h("option", { value }, text));

function queryOf(form, defaultType) {
  const { span, kind, ...query } = { type: defaultType, ...Object.fromEntries(new FormData(form)) };
  const day = query.day || state.board?.business_day;
  if (span) query.since = span === "all" || !day ? LONG_AGO : addDays(day, -span);
  return { ...query, kind: kind.trim().replaceAll(/[ -]/g, "_") };
}

/**
 * `types` are [the API's types, a name], the first the default and the last the widest. `tools` go
 * in the form. `fold` may merge records, `rowOf(record, extra)` gives a row's cells, and
 * `extraFor(page)` fetches what else they need. `onDrawn` is called after the rows change.
 */
export function searchIn(
  parent,
  { types, kinds, tools, headings, rowOf, fold, extraFor, onDrawn },
) {
  const product = h("select", { name: "product" });
  const suggested = h("datalist", { id: `${parent.id}-kinds` });
  const day = h("input", { type: "date", name: "day", oninput: () => (followsBoard = !day.value) });
  const form = h(
    "form",
    { role: "search", onsubmit: (event) => event.preventDefault(), oninput: typed },
    labelled("Business Day", day),
    labelled("Search", h("select", { name: "span" }, options(SPANS))),
    labelled("Product", product),
    types.length > 1 && labelled("Show", h("select", { name: "type" }, options(types))),
    labelled(
      "Kind",
      h("input", { name: "kind", list: suggested.id, placeholder: "Any", autocomplete: "off" }),
    ),
    labelled("Words, user or id", h("input", { type: "search", name: "text" })),
    h("div", { class: "search-tools" }, tools),
    suggested,
  );
  const rows = h("tbody");
  const note = h("p", { class: "empty", role: "status" });
  const more = button("Show older", () => search(page.next), { hidden: true });
  const heading = (text) => h("th", {}, text || h("span", { class: "unseen" }, "Actions"));
  const table = h("table", {}, h("thead", {}, h("tr", {}, headings.map(heading))), rows);
  const results = { class: "scrolls", tabindex: 0, role: "group", "aria-label": "Results" };
  parent.append(form, h("div", results, table, note, more));

  const knownKinds = new Set(kinds);
  let page = { records: [], open: [], next: null, isFirst: true };
  let followsBoard = true;
  let hasChosenType = false;
  let searches = 0;
  let typing, shownFor;
  let isResting = false;

  function typed({ target }) {
    const { type, kind, text } = form.elements;
    hasChosenType ||= target === type;
    // Someone who looks for a kind or a word wants it wherever it is.
    if (type && !hasChosenType)
      type.selectedIndex = kind.value || text.value ? types.length - 1 : 0;
    clearTimeout(typing);
    typing = setTimeout(() => search(), TYPING_MS);
  }

  async function search(before) {
    const number = ++searches;
    const { status, body } = await get("history", { ...queryOf(form, types[0][0]), before });
    const found = status === 200 ? body : { records: [], open_findings: [], next: null };
    const grown = {
      records: [...(before ? page.records : []), ...found.records],
      open: [...(before ? page.open : []), ...found.open_findings],
      next: found.next,
      isFirst: !before,
    };
    const extra = await extraFor?.(grown);
    if (number !== searches) return;
    page = grown;
    if (status !== 200 && status !== 422) shownFor = null;
    drawRows(extra);
    setText(note, status === 200 ? noteOn(body) : `The search failed: ${body.detail}`);
    // A page covers only a few days, so go on until something is found.
    if (found.next && !found.records.length) await search(found.next);
  }

  function drawRows(extra) {
    for (const record of page.records) if (record.kind) knownKinds.add(record.kind);
    draw(suggested, knownKinds.size, () =>
      [...knownKinds].sort().map((value) => h("option", { value })),
    );
    draw(rows, [page.records.map((each) => each.hash), extra, state.me], () =>
      (fold?.(page.records) ?? page.records).map((record) =>
        h("tr", { tabindex: -1, "data-row": true, "data-key": record.hash }, rowOf(record, extra)),
      ),
    );
    more.hidden = !page.next;
    onDrawn?.();
  }

  function noteOn({ omitted, day: last, earliest_day: first, next }) {
    if (omitted)
      return `${omitted.toLocaleString("en-US")} older records of a flood were not searched. The day's CSV has them all.`;
    if (next) return first === last ? "" : `Searched back to ${first}.`;
    if (page.records.length) return "";
    const since = first === LONG_AGO ? "up" : `from ${first}`;
    return `Nothing ${first === last ? "on Business Day" : `${since} to`} ${last} matches.`;
  }

  function redraw() {
    const { board, queueVersion, me } = state;
    const products = board?.products.map((each) => each.product) ?? [];
    draw(product, products, () => options([["", "Any"], ...products.map((each) => [each, each])]));
    if (followsBoard && board && document.activeElement !== day) day.value = board.business_day;
    const news = [day.value, board?.seq, board?.findings.open, queueVersion, me?.role].join();
    // Older pages would be lost, or read again, so a reader who has them is left alone.
    if (news === shownFor || isResting || !page.isFirst) return;
    [shownFor, isResting] = [news, true];
    search().finally(() => setTimeout(() => (isResting = false), LEAST_WAIT_MS));
  }

  return { form, redraw, search: () => search() };
}
