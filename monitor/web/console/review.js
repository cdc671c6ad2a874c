// The step before Confirm: what a command would change, by the engine's dry run, kept up to date.

import { call } from "../static/api.js";
import { button, draw, h, terms } from "./dom.js";
import { words } from "./format.js";
import { state, trouble } from "./state.js";

// A halt must not wait long for its review.
const ANSWER_MS = 4000;
const AGAIN_MS = 700;

const takes = (action, name) => action.arguments.some((each) => each.name === name);

function holdsOn(board, action, { product }) {
  if (!board || !takes(action, "holds")) return null;
  const named = board.products.filter(
    (each) => !product || [each.product, "all"].includes(product),
  );
  return named.flatMap((each) => each.holds.map((hold) => hold.version));
}

const withNames = (text) => text.replaceAll(/\b(price_move_\d|emini_limit|level_\d)\b/g, words);
const sorted = (holds) => String(holds?.toSorted());

/** What must not change unnoticed. It leaves out what moves with the clock and the quotes. */
function gist({ would_apply, needs_role, holds, changes, effects }, action) {
  if (!action.market_action) return String(would_apply);
  const decided = effects.filter((each) => !each.startsWith("Raises"));
  return JSON.stringify([
    [would_apply, needs_role, sorted(holds)],
    changes.filter(({ name }) => !name.startsWith("Rule ")).map(({ name, old }) => [name, old]),
    decided.map((each) => each.replace(/ until .*/, "")),
  ]);
}

function effectsView({ would_apply, needs_role, message, changes, effects }) {
  const refusal = needs_role
    ? `This needs a ${needs_role}. From you it will be refused, and that is recorded: ${message}.`
    : `This will be refused: ${message}.`;
  const change = ({ name, old, new: becomes }) => [
    withNames(name.replace(/^Rule /, "")),
    [h("span", { class: "old" }, old), " becomes ", h("b", {}, becomes)],
  ];
  const effect = (text) =>
    h("li", { class: /^(Halts (?!and)|Resumes)/.test(text) && "grave" }, withNames(text));
  return [
    !would_apply && h("p", { class: "notice refusal" }, refusal),
    effects.length > 0 && [
      h("h3", {}, needs_role ? `What would follow from a ${needs_role}` : "What will follow"),
      h("ul", { class: "effects" }, effects.map(effect)),
    ],
    changes.length > 0 && [h("h3", {}, "What changes"), terms(changes.map(change))],
  ];
}

/**
 * `seenBoard` is the board as it was when the form was opened. `confirm` is given the holds that
 * its author has seen. The review stops asking once it leaves the page.
 */
export function review({ action, command, values, about, seenBoard, back, confirm }) {
  const said = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));
  const entered = ([name, value]) => [
    words(name),
    name === "rule" || name === "disposition" ? words(value) : said(value),
  ];
  const [outlook, choices] = [h("div", { class: "stack" }), h("div", { class: "buttons" })];
  const panel = h(
    "div",
    { class: "stack review" },
    h("p", { class: "lead" }, `${action.title}, as ${state.me.user}?`),
    about && h("p", { class: "quoted" }, about),
    terms(Object.entries(values).map(entered)),
    outlook,
    choices,
  );
  let holds = holdsOn(seenBoard, action, values);
  let answer, failure, read, askedFor;

  function markRead() {
    [read, holds] = [gist(answer, action), answer.holds];
    redraw();
    choices.firstChild.focus();
  }

  function redraw() {
    const hasChanged = answer && gist(answer, action) !== read;
    draw(outlook, [answer, failure, hasChanged, trouble()], () => [
      hasChanged &&
        h(
          "p",
          { class: "notice", role: "alert" },
          "Things have changed since you looked. This is what it would do now.",
        ),
      answer && effectsView(answer),
      !answer && !failure && h("p", { class: "dim" }, "Working out the effect…"),
      failure &&
        h(
          "p",
          { class: "notice" },
          `The effect ${answer ? "above may be out of date" : "is not known"}: ${failure}.`,
        ),
      trouble() &&
        h(
          "p",
          { class: "notice" },
          `${trouble().title}: the command may be carried out only later.`,
        ),
    ]);
    const step = hasChanged ? "read" : (answer || failure) && "confirm";
    const tone = answer?.would_apply === false ? "" : "danger";
    draw(choices, [step, tone], () => [
      button("Back", back),
      step === "read" && button("I have read the change", markRead, { class: "primary" }),
      step === "confirm" && button("Confirm", () => confirm(holds), { class: tone }),
    ]);
  }

  async function ask() {
    const { board, queueVersion, me } = state;
    const news = [board?.now, board?.seq, queueVersion, me.role].join();
    if (news !== askedFor) {
      const { status, body } = await call("POST", "commands/dry-run", command, ANSWER_MS);
      failure = status === 200 ? null : body.detail;
      if (!failure) {
        if (!answer && sorted(body.holds) === sorted(holds)) read = gist(body, action);
        [answer, askedFor] = [body, news];
      }
    }
    redraw();
    setTimeout(() => panel.isConnected && ask(), AGAIN_MS);
  }

  redraw();
  ask();
  return panel;
}
