// Gives the desk's commands: the form, the review of a weighty one, and the outcome.

import { call } from "../static/api.js";
import { button, closeDialog, h, openDialog, setText, show, toast } from "./dom.js";
import { field, valuesOf } from "./fields.js";
import { review } from "./review.js";
import { drawSessionNotice } from "./session.js";
import { may, state, whileShown } from "./state.js";

// What a command is about comes from the screen, and is never typed.
const SUBJECTS = [
  "alert",
  "alerts",
  "finding",
  "findings",
  "kind",
  "count",
  "note",
  "notes",
  "holds",
];
const WITH_A_NOTICE = ["busted", "adjusted", "cancelled"];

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

/** `given` fills fields in, and names the command's subject, which `about` describes. */
export function openCommand(name, given = {}, about = null, onApplied = null) {
  const action = state.actions.get(name);
  const subject = Object.fromEntries(SUBJECTS.map((each) => [each, given[each]]));
  const asked = action.arguments.filter((each) => !SUBJECTS.includes(each.name));
  const submit = h("button", { class: "primary" });
  const form = h(
    "form",
    { onsubmit: submitted, oninput: nameSubmit },
    about && h("p", { class: "quoted" }, about),
    asked.map((each) => field(each, given[each.name])),
    h("div", { class: "buttons" }, submit),
  );
  const [session, step] = [h("div"), h("div", { class: "stack" }, form)];
  let seenBoard = state.board;
  openDialog(action.title, session, step);
  whileShown(session, () => drawSessionNotice(session, true));
  nameSubmit();
  form.querySelector(":invalid")?.focus();

  function needsReview() {
    const isWeighty = given.findings || given.kind || name === "notice";
    return (
      action.market_action || isWeighty || WITH_A_NOTICE.includes(form.elements.disposition?.value)
    );
  }

  function nameSubmit() {
    setText(submit, needsReview() ? "Review" : "Send");
  }

  function back() {
    seenBoard = state.board;
    show(step, form);
    form.elements[0].focus();
  }

  function submitted(event) {
    event.preventDefault();
    const values = valuesOf(form, asked);
    if (!values) return;
    const command = { ...values, ...subject, action: name, id: newId() };
    if (!needsReview()) return carryOut(command);
    const confirm = (holds) => carryOut({ ...command, holds: holds ?? undefined });
    offer(review({ action, command, values, about, seenBoard, back, confirm }));
  }

  /** The focus goes to the first button, Back, so a second Enter cannot halt a market. */
  function offer(...content) {
    show(step, content);
    step.querySelector("button").focus({ preventScroll: true });
  }

  async function carryOut(command) {
    show(step, h("p", { class: "dim" }, "Waiting for the outcome…"));
    const { outcome, text } = await send(command);
    if (outcome === "applied") onApplied?.();
    if (outcome === "applied" || !step.isConnected) {
      closeDialog(step);
      return toast(text, outcome !== "applied");
    }
    // The same id goes again, so that the command cannot apply twice.
    const next =
      outcome === "unknown" ? button("Ask again", () => carryOut(command)) : button("Back", back);
    offer(h("p", { class: "problem", role: "alert" }, text), h("div", { class: "buttons" }, next));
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
    (each) => !SUBJECTS.includes(each.arguments[0].name),
  );
  const body = openDialog("Desk commands", h("div", { class: "menu" }, standalone.map(entry)));
}
