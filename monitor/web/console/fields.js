// A command's arguments as the fields of a form.

import { h } from "./dom.js";
import { words } from "./format.js";
import { state } from "./state.js";

const MAX_TEXT = 2000;
const READERS = {
  flag: (text) => text === "true",
  list: (text) => (text === "none" ? text : text.split(",").map((each) => each.trim())),
  json: JSON.parse,
};

/** `on` has three meanings: yes, no and not given. Any other flag is off unless ticked. */
const isTickBox = ({ name, type }) => type === "flag" && name !== "on";

function choicesFor({ name, type, required, choices }) {
  if (name === "product") {
    const products = state.board?.products ?? [];
    return [...products.map(({ product }) => [product, product]), ["all", "All products"]];
  }
  const none = ["", required ? "Choose…" : "Not given"];
  if (type === "flag") return [none, ["true", "True"], ["false", "False"]];
  return choices.length ? [none, ...choices.map((each) => [each, words(each)])] : null;
}

function controlFor({ name, type, required }, choices) {
  if (choices) {
    const options = choices.map(([code, text]) => h("option", { value: code }, text));
    return h("select", { name, required }, options);
  }
  if (name === "reason" || name === "text")
    return h("textarea", { name, required, rows: 2, maxlength: MAX_TEXT });
  // Not type=number, which would change a price under the mouse wheel.
  const inputmode = type === "number" && "decimal";
  return h("input", {
    name,
    required,
    inputmode,
    type: type === "date" && "date",
    autocomplete: "off",
  });
}

export function field(argument, value) {
  const { name, required, hint } = argument;
  const about = name !== "product" && h("small", { class: "dim" }, hint);
  if (isTickBox(argument)) {
    const box = h("input", { type: "checkbox", name, value: "true" });
    return h("label", { class: "tick" }, box, words(name), about);
  }
  const choices = choicesFor(argument);
  const control = controlFor(argument, choices);
  if (value) control.value = value;
  const optional = !required && !choices && h("span", { class: "dim" }, " (optional)");
  return h("label", {}, h("span", {}, words(name), optional), control, about);
}

/** Null, with the problem shown at its field, if something is missing or unreadable. */
export function valuesOf(form, asked) {
  const values = {};
  for (const { name, type } of asked) {
    const control = form.elements.namedItem(name);
    if (control.type === "checkbox" && !control.checked) continue;
    const text = (control.value = control.value.trim());
    try {
      if (text) values[name] = (READERS[type] ?? String)(text);
    } catch {
      control.setCustomValidity("This is not valid JSON");
      control.addEventListener("input", () => control.setCustomValidity(""), { once: true });
    }
  }
  return form.reportValidity() ? values : null;
}
