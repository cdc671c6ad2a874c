// Keyboard shortcuts. Every control can also be reached with Tab.

import { toggleSound } from "./attention.js";
import { openCommandMenu } from "./commands.js";
import { h, openDialog, terms } from "./dom.js";
import { may } from "./state.js";

const currentRow = () => document.activeElement.closest("[data-row]");
const press = (name) => currentRow()?.querySelector(`[data-key^="${name}:"]`)?.click();
const go = (view) => () => (location.hash = view);

function move(by) {
  const rows = [...document.querySelectorAll("main:not([hidden]) [data-row]")];
  const place = rows.indexOf(currentRow());
  rows[place < 0 ? 0 : place + by]?.focus();
}

function acknowledge() {
  if (!currentRow()) return;
  press("ack");
  move(1);
}

const SHORTCUTS = {
  1: ["Live view", go("live")],
  2: ["Surveillance", go("surveillance")],
  3: ["History", go("history")],
  4: ["Hand-over", go("handover")],
  j: ["Next alert or row", () => move(1)],
  k: ["Previous alert or row", () => move(-1)],
  Enter: ["Open it", () => press("open")],
  a: ["Acknowledge it, and go to the next", acknowledge],
  x: ["Select it, to act on several", () => press("tick")],
  d: ["Record its disposition", () => press("dispose")],
  c: ["Desk commands", () => may("ack") && openCommandMenu()],
  s: ["Sound on or off", toggleSound],
  "?": ["These keys", () => openDialog("Keys", keysView())],
};

export const keysView = () =>
  terms(Object.entries(SHORTCUTS).map(([key, [does]]) => [h("kbd", {}, key), does]));

export function startKeys() {
  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    const isBusy =
      document.querySelector("dialog[open]") ||
      target.closest("input:not([type=checkbox]), select, textarea");
    const isOthers =
      event.ctrlKey ||
      event.metaKey ||
      event.altKey ||
      (key === "Enter" && !target.matches("[data-row]"));
    if (isBusy || isOthers || !SHORTCUTS[key] || (event.repeat && !"jk".includes(key))) return;
    event.preventDefault();
    SHORTCUTS[key][1]();
  });
}
