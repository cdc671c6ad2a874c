// Tick boxes on rows, so that one command can be about several.

import { button, draw, h } from "./dom.js";

// The most ids that a command takes.
const MOST = 250;

/** `act(ids)` is what the button does, and `verb` begins its text. */
export function selection(rows, verb, act) {
  const bar = h("div", { class: "buttons selection" });
  let chosen = new Set();

  const boxes = () => [...rows.querySelectorAll("[data-tick]")];

  function choose(ids) {
    chosen = new Set(ids);
    redraw();
  }

  /** Call it after the rows change. One that has lost its box is no longer chosen. */
  function redraw() {
    const offered = boxes().map((box) => box.dataset.tick);
    const ids = offered.filter((id) => chosen.has(id)).slice(0, MOST);
    chosen = new Set(ids);
    for (const box of boxes()) box.checked = chosen.has(box.dataset.tick);
    const all = offered.slice(0, MOST);
    draw(bar, [ids, all], () => [
      ids.length < all.length &&
        all.length > 1 &&
        button(`Select ${offered.length > MOST ? `the first ${MOST}` : "all"}`, () => choose(all)),
      ids.length > 0 && [
        button("Clear", () => choose([])),
        button(`${verb} ${ids.length} selected`, () => act(ids), { class: "primary" }),
      ],
    ]);
  }

  function box(id, label) {
    const onchange = ({ target }) => {
      chosen[target.checked ? "add" : "delete"](id);
      redraw();
    };
    const names = { "data-tick": id, "data-key": `tick:${id}`, "aria-label": `Select: ${label}` };
    return h("input", { type: "checkbox", onchange, ...names });
  }

  return { bar, box, redraw };
}
