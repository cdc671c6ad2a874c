// A form that searches one Business Day's records, over a table that keeps itself up to date.

import { get } from "../static/api.js";
import { button, draw, h, setText } from "./dom.js";
import { state } from "./state.js";

const TYPING_MS = 250;
const LEAST_WAIT_MS = 1500;

const labelled = (text, control) => h("label", {}, h("small", { class: "dim" }, text), control);
const options = (pairs) => pairs.map(([value, text]) => h("option", { value }, text));

/**
 * `types` are [the API's types, a name], the first the default and the last the widest. `fold` may
 * merge records, `rowOf(record, extra)` gives a row's cells, and `extraFor(day)` fetches what else
 * they need. Returns the function that draws.
 */
export function searchIn(
  parent,
  { types, kinds, headings, rowOf, fold = (records) => records, extraFor = async () => null },
) {
  const product = h("select", { name: "product" });
  const suggested = h("datalist", { id: `${parent.id}-kinds` });
  const day = h("input", { type: "date", name: "day", oninput: () => (followsBoard = !day.value) });
  const form = h(
    "form",
    { role: "search", onsubmit: (event) => event.preventDefault(), oninput: typed },
    labelled("Business Day", day),
    labelled("Product", product),
    types.length > 1 && labelled("Show", h("select", { name: "type" }, options(types))),
    labelled(
      "Kind",
      h("input", { name: "kind", list: suggested.id, placeholder: "Any", autocomplete: "off" }),
    ),
    labelled("Words, user or id", h("input", { type: "search", name: "text" })),
    suggested,
  );
  const rows = h("tbody");
  const note = h("p", { class: "empty", role: "status" });
  const more = button("Show older", () => search(page.next), { hidden: true });
  const table = h(
    "table",
    {},
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        headings.map((each) => h("th", {}, each)),
      ),
    ),
    rows,
  );
  parent.append(form, h("div", { class: "scrolls" }, table, note, more));

  const knownKinds = new Set(kinds);
  let page = { records: [], next: null, isFirst: true };
  let followsBoard = true;
  let hasChosenType = false;
  let latestSearch, typing, shownFor;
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
    const query = { type: types[0][0], ...Object.fromEntries(new FormData(form)), before };
    query.kind = query.kind.trim().replaceAll(/[ -]/g, "_");
    const asking = (latestSearch = Promise.all([get("history", query), extraFor(query.day)]));
    const [{ status, body }, extra] = await asking;
    if (asking !== latestSearch) return;
    const found = status === 200 ? body : { records: [], next: null };
    page = {
      records: [...(before ? page.records : []), ...found.records],
      next: found.next,
      isFirst: !before,
    };
    if (status !== 200 && status !== 422) shownFor = null;
    for (const record of page.records) if (record.kind) knownKinds.add(record.kind);
    draw(suggested, knownKinds.size, () =>
      [...knownKinds].sort().map((value) => h("option", { value })),
    );
    draw(rows, [page.records.map((each) => each.hash), extra, state.me], () =>
      fold(page.records).map((record) =>
        h("tr", { tabindex: -1, "data-row": true, "data-key": record.hash }, rowOf(record, extra)),
      ),
    );
    more.hidden = !page.next;
    setText(note, status === 200 ? noteOn(body) : `The search failed: ${body.detail}`);
  }

  function noteOn({ omitted, day }) {
    if (omitted)
      return `${omitted.toLocaleString("en-US")} older records of a flood were not searched. haltmon audit export gives them all.`;
    return page.records.length ? "" : `Nothing on Business Day ${day} matches.`;
  }

  return () => {
    const products = state.board?.products.map((each) => each.product) ?? [];
    draw(product, products, () => options([["", "Any"], ...products.map((each) => [each, each])]));
    if (followsBoard && state.board && document.activeElement !== day)
      day.value = state.board.business_day;
    // Older pages would be lost, so a reader who has opened them is left alone.
    const news = `${day.value} ${state.board?.seq} ${state.queueVersion} ${state.me?.role}`;
    if (news === shownFor || isResting || !page.isFirst) return;
    [shownFor, isResting] = [news, true];
    search().finally(() => setTimeout(() => (isResting = false), LEAST_WAIT_MS));
  };
}
