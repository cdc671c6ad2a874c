// Builds the page. Text only ever becomes a text node, so nobody's words can become markup.

import { today } from "./format.js";

export const byId = (id) => document.getElementById(id);

const isShown = (value) => value !== null && value !== undefined && value !== false;
const flat = (children) => [children].flat(Infinity).filter(isShown);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    // The content security policy forbids the style attribute, but not this.
    else if (name === "style") Object.assign(element.style, value);
    else if (isShown(value)) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...flat(children));
  return element;
}

export const h = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Ignores the second click of a double one, which would land on whatever has moved there. */
const once = (onclick) => (event) => event.detail < 2 && onclick(event);

export const button = (text, onclick, attributes) =>
  h("button", { type: "button", "data-key": text, onclick: once(onclick), ...attributes }, text);

export const tag = (tone, text) => h("span", { class: `tag ${tone}` }, text);

export const terms = (pairs) =>
  h(
    "dl",
    {},
    pairs.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
  );

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Moves only what is out of place, and gives the focus back to the control with the same key. */
export function show(parent, ...children) {
  const wanted = flat(children).map((each) => (each instanceof Node ? each : new Text(each)));
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  const keys = [focused, focused?.closest("[data-row]")].map((each) => each?.dataset.key);
  const kept = new Set(wanted);
  for (const child of [...parent.childNodes]) if (!kept.has(child)) child.remove();
  wanted.forEach((child, place) => {
    if (parent.childNodes[place] !== child)
      parent.insertBefore(child, parent.childNodes[place] ?? null);
  });
  if (!focused || focused === document.activeElement) return;
  const find = (key) => key && parent.querySelector(`[data-key="${CSS.escape(key)}"]`);
  keys.map(find).find(Boolean)?.focus({ preventScroll: true });
}

const drawnFrom = new WeakMap();

/** Rebuilds only when `facts` change, so an update does not swallow a click or a selection. */
export function draw(parent, facts, build) {
  const signature = JSON.stringify([facts, today]);
  if (drawnFrom.get(parent) === signature) return;
  drawnFrom.set(parent, signature);
  show(parent, build());
}

/** Returns the dialog's body. */
export function openDialog(title, ...children) {
  // It takes the focus, so that the keyboard can scroll it.
  const body = h("div", { class: "dialog-body stack", tabindex: 0, role: "document" }, children);
  const dialog = h(
    "dialog",
    { "aria-label": title, onclose: () => dialog.remove() },
    body,
    h(
      "div",
      { class: "dialog-head" },
      h("h2", {}, title),
      button("Close", () => dialog.close()),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  // What stands above the first field, such as the notes of a hand-over, is to be read first.
  const first = body.querySelector("input:not([readonly]), select, textarea, .menu button");
  first?.focus({ preventScroll: true });
  return body;
}

export const closeDialog = (inside) => inside.closest("dialog")?.close();

const TOAST_MS = 5000;

/** Bad news stays until it is dismissed. */
export function toast(text, isBad = false) {
  const note = h(
    "div",
    { class: isBad ? "toast bad" : "toast" },
    h("p", { class: "sentence" }, text),
    isBad && button("Dismiss", () => note.remove()),
  );
  byId("toasts").append(note);
  if (!isBad) setTimeout(() => note.remove(), TOAST_MS);
}
