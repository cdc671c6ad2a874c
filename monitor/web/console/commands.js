// Gives the desk's commands: the form, the confirmation of a market action, and the outcome.

import { call } from "../static/api.js";
import { button, closeDialog, h, openDialog, show, toast } from "./dom.js";
import { words } from "./format.js";
import { may, state, trouble } from "./state.js";

const MAX_TEXT = 2000;
const READERS = {
  flag: (text) => text === "true",
  list: (text) => (text === "none" ? text : text.split(",").map((each) => each.trim())),
  json: JSON.parse,
};

const newId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

async function send(command) {
  const { status, body } = await call("POST", "commands", command);
  const outcome = body.outcome ?? (status >= 400 && status < 500 ? "refused" : "unknown");
  const message = body.message ?? body.detail;
  const lead = { applied: "", refused: "Refused: ", unknown: "Outcome not known: " }[outcome];
  return { outcome, text: lead + message };
}

/** For a command that needs no form. Resolves to whether it was applied. */
export async function give(action, values) {
  const { outcome, text } = await send({ ...values, action, id: newId() });
  if (outcome !== "applied") toast(text, true);
  return outcome === "applied";
}

function choicesFor({ name, type, required, choices }) {
  if (name === "product") {
    return [
      ...(state.board?.products ?? []).map(({ product }) => [product, product]),
      ["all", "All products"],
    ];
  }
  if (type === "flag")
    return [
      ["true", "Yes"],
      ["false", "No"],
    ];
  if (!choices.length) return null;
  return [["", required ? "Choose…" : "Not given"], ...choices.map((each) => [each, words(each)])];
}

function field(argument, value) {
  const { name, type, required, hint } = argument;
  const choices = choicesFor(argument);
  let control;
  if (choices) {
    control = h(
      "select",
      { name, required },
      choices.map(([code, text]) => h("option", { value: code }, text)),
    );
  } else if (name === "reason" || name === "text") {
    control = h("textarea", { name, required, rows: 2, maxlength: MAX_TEXT });
  } else {
    // Not type=number, which would change a price under the mouse wheel.
    const inputmode = type === "number" && "decimal";
    control = h("input", {
      name,
      required,
      inputmode,
      type: type === "date" && "date",
      autocomplete: "off",
    });
  }
  if (value) control.value = value;
  const title = h(
    "span",
    {},
    words(name),
    !required && !choices && h("span", { class: "dim" }, " (optional)"),
  );
  return h("label", {}, title, control, name !== "product" && h("small", { class: "dim" }, hint));
}

/** Null, with the problem shown at its field, if something is missing or unreadable. */
function valuesOf(form, asked) {
  const values = {};
  for (const { name, type } of asked) {
    const control = form.elements.namedItem(name);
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

function summary(action, values) {
  const said = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));
  const rows = Object.entries(values).map(([name, value]) => [
    h("dt", {}, words(name)),
    h("dd", {}, said(value)),
  ]);
  const product = state.board?.products.find((each) => each.product === values.product);
  const holds = product?.holds.map((hold) => words(hold.rule)).join(", ");
  return [
    h("p", { class: "lead" }, `${action.title}, as ${state.me.user}?`),
    h("dl", {}, rows),
    product &&
      h(
        "p",
        { class: "dim" },
        `${product.product} is now ${product.state}${holds && `, held by: ${holds}`}.`,
      ),
    !may(action.action) &&
      h(
        "p",
        { class: "notice" },
        `This needs the role ${action.role}. It will be refused, and that is recorded.`,
      ),
    trouble() &&
      h("p", { class: "notice" }, `${trouble().title}: the command may be carried out only later.`),
  ];
}

/** `given` fills fields in. An alert or a finding in it is the subject, which `about` describes. */
export function openCommand(name, given = {}, about = null) {
  const action = state.actions.get(name);
  const { alert, finding } = given;
  const asked = action.arguments.filter((each) => each.name !== "alert" && each.name !== "finding");
  const form = h(
    "form",
    { onsubmit: submitted },
    about && h("p", { class: "quoted" }, about),
    asked.map((each) => field(each, given[each.name])),
    h(
      "div",
      { class: "buttons" },
      h("button", { class: "primary" }, action.market_action ? "Review" : "Send"),
    ),
  );
  const body = openDialog(action.title, form);
  if (form.elements.reason && asked.every((each) => given[each.name] || each.name === "reason")) {
    form.elements.reason.focus();
  }

  function back() {
    show(body, form);
    form.elements[0].focus();
  }

  function submitted(event) {
    event.preventDefault();
    const values = valuesOf(form, asked);
    if (!values) return;
    const command = { ...values, alert, finding, action: name, id: newId() };
    if (!action.market_action) return carryOut(command);
    // The focus goes to Back, so a second Enter cannot halt a market.
    offer(
      summary(action, values),
      button("Back", back),
      button("Confirm", () => carryOut(command), { class: "danger" }),
    );
  }

  function offer(content, ...buttons) {
    show(body, content, h("div", { class: "buttons" }, buttons));
    buttons[0].focus();
  }

  async function carryOut(command) {
    show(body, h("p", { class: "dim" }, "Waiting for the outcome…"));
    const { outcome, text } = await send(command);
    if (outcome === "applied" || !body.isConnected) {
      closeDialog(body);
      return toast(text, outcome !== "applied");
    }
    // The same id goes again, so that the command cannot apply twice.
    const next =
      outcome === "unknown" ? button("Ask again", () => carryOut(command)) : button("Back", back);
    offer(h("p", { class: "problem", role: "alert" }, text), next);
  }
}

export function openCommandMenu() {
  const given = { set_settlement: { symbol: state.board?.front_month.symbol } };
  const entry = ({ action, title, role }) => {
    const choose = () => {
      closeDialog(body);
      openCommand(action, given[action]);
    };
    const needs = !may(action) && h("span", { class: "dim" }, `needs ${role}`);
    return h("button", { type: "button", onclick: choose }, title, needs);
  };
  const standalone = [...state.actions.values()].filter(
    (each) => each.arguments[0].name !== "alert",
  );
  const body = openDialog("Desk commands", h("div", { class: "menu" }, standalone.map(entry)));
}
