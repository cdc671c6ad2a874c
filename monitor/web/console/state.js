// What the console knows, and the time by the engine's clock.

import { h, setText } from "./dom.js";
import { duration, ms, setToday } from "./format.js";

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
  // Likewise, why the user's role and the commands are not known.
  noControls: null,
  // By this browser's clock.
  sessionEndsAt: null,
  // When the board's time was first shown, by this browser's steady clock.
  shownAt: 0,
};

const listeners = new Set();
export const onChange = (listener) => listeners.add(listener);

/** Calls `listener` now, and at each change until `element` leaves the page. */
export function whileShown(element, listener) {
  const follow = () => (element.isConnected ? listener() : listeners.delete(follow));
  onChange(follow);
  follow();
}

export function update(changes) {
  if (changes.board && changes.board.now !== state.board?.now) state.shownAt = performance.now();
  if (changes.board) setToday(changes.board.now);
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
    : state.noControls;
}

export const vx = () => state.board?.products.find((each) => each.product === "VX");

export const awaitsEyes = (alert) => !alert.acknowledged && !alert.shelved;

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
