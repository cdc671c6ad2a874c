// What the console knows, and the time by the engine's clock.

import { h, setText } from "./dom.js";
import { duration, ms } from "./format.js";

export const state = {
  me: null,
  actions: new Map(),
  health: null,
  board: null,
  alerts: [],
  // Counts changes of the queue.
  queueVersion: 0,
  // Why the stream is not live, as { title, cause }.
  cutOff: null,
  // When the board's time was first shown, by this browser's steady clock.
  shownAt: 0,
};

const listeners = [];
export const onChange = (listener) => listeners.push(listener);

export function update(changes) {
  if (changes.board && changes.board.now !== state.board?.now) state.shownAt = performance.now();
  Object.assign(state, changes);
  for (const listener of listeners) {
    // One panel's fault must not freeze the others.
    try {
      listener();
    } catch (error) {
      reportError(error);
    }
  }
  runTimers();
}

/** Why the screen cannot be relied on, or null. */
export function trouble() {
  if (state.cutOff) return state.cutOff;
  return state.health?.deciding === false
    ? { title: "Not deciding", cause: state.health.problem }
    : null;
}

export const vx = () => state.board?.products.find((each) => each.product === "VX");

const ROLES = ["viewer", "staff", "senior", "director"];
export const may = (action) =>
  state.actions.has(action) &&
  ROLES.indexOf(state.me.role) >= ROLES.indexOf(state.actions.get(action).role);

const MOST_AHEAD_MS = 1500;

/** Only a wall clock is carried on between updates. The browser's own date is never used. */
export function now() {
  const runs = state.health.clock === "wall" && !trouble();
  return (
    ms(state.board.now) + (runs ? Math.min(performance.now() - state.shownAt, MOST_AHEAD_MS) : 0)
  );
}

export const timeUntil = (ts) => h("span", { "data-until": ms(ts), role: "timer" });
export const timeSince = (ts) => h("span", { "data-since": ms(ts), role: "timer" });

export function runTimers() {
  if (!state.board) return;
  for (const timer of document.querySelectorAll("[role=timer]")) {
    const { until, since } = timer.dataset;
    const seconds = until ? Math.ceil((until - now()) / 1000) : Math.floor((now() - since) / 1000);
    setText(timer, duration(Math.max(0, seconds)));
  }
}
