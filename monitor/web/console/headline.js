// What one glance must give: the state of VX and why, then the other products and the session.

import { openCommand, openCommandMenu } from "./commands.js";
import { openDecision } from "./details.js";
import { button, byId, draw, h, openDialog, tag } from "./dom.js";
import { STATE_SIGNS, dayMinute, daySecond, minute, ms, quoteText, words } from "./format.js";
import { may, now, state, timeSince, timeUntil, trouble, vx, whileShown } from "./state.js";

const PERIODS = { extended: "Extended hours", regular: "Regular hours", closed: "Closed" };

export function holdView(hold, withCountdown) {
  const end = hold.awaiting_desk
    ? "waits for a senior to resume"
    : hold.until
      ? ["ends ", daySecond(hold.until), withCountdown && [", in ", timeUntil(hold.until)]]
      : "no set end";
  const open = () => openDecision(hold.id, hold.since);
  return h(
    "div",
    { class: "hold" },
    h("p", { class: "hold-reason" }, h("b", {}, words(hold.rule)), " ", hold.reason),
    h(
      "p",
      { class: "hold-terms" },
      `${hold.citation} · since ${daySecond(hold.since)} · `,
      end,
      " ",
      button("Evidence", open, { class: "quiet", "data-key": hold.id }),
    ),
  );
}

function proposalView({ rule, reason, deadline }) {
  const given = { rule: rule.replace(/_\d$/, "") };
  return h(
    "div",
    { class: "proposal" },
    h(
      "p",
      {},
      h("b", {}, "▲ Halt proposed: "),
      reason,
      ". Unanswered, it halts in ",
      h("b", {}, timeUntil(deadline)),
    ),
    may("ack") && [
      button("Confirm halt", () => openCommand("confirm", given), {
        "data-key": `confirm:${rule}`,
      }),
      button("Decline", () => openCommand("decline", given), { "data-key": `decline:${rule}` }),
    ],
  );
}

function clockView({ holds }, session) {
  const ends = holds.map((hold) => hold.until).sort();
  let parts;
  if (holds.length && ends.every(Boolean)) parts = ["Halt ends in", timeUntil(ends.at(-1))];
  else if (holds.length) parts = ["Halted for", timeSince(holds[0].since)];
  else if (session.next_change) {
    const lead = session.period === "closed" ? "Opens in" : `${PERIODS[session.period]} end in`;
    parts = [lead, timeUntil(session.next_change)];
  }
  return parts && h("p", { class: "countdown" }, h("small", {}, parts[0]), parts[1]);
}

/** The rule that a void would most likely be about, if any has fired. */
function voidable(holds) {
  const { choices } = state.actions.get("void").arguments[0];
  const fired = state.board.rules.filter((each) => each.fired);
  return [...fired, ...holds].findLast(({ rule }) => choices.includes(rule))?.rule;
}

function deskButtons({ halted, holds }) {
  const rule = voidable(holds);
  const open = (action) => () => openCommand(action, { product: "VX" });
  return h(
    "div",
    { class: "buttons" },
    halted ? button("Resume…", open("resume")) : button("Halt…", open("halt")),
    holds.some((hold) => hold.until || hold.awaiting_desk) && button("Extend…", open("extend")),
    rule && button("Void…", () => openCommand("void", { rule })),
    button("Commands…", openCommandMenu),
  );
}

function stateView(code, caveat) {
  const shape = caveat && code === "trading" ? "▲" : STATE_SIGNS[code];
  const sign = h("span", { class: "sign", "aria-hidden": "true" }, shape);
  const word = h("span", { id: "vx-state" }, `VX ${code.toUpperCase()}`);
  return h("h2", { class: "state" }, sign, word, caveat && h("small", {}, caveat));
}

function whileUnheld(rules) {
  const armed = rules.filter((rule) => rule.armed).map((each) => words(each.rule));
  const armedText = armed.length ? `Armed: ${armed.join(", ")}.` : "No halt rule is armed.";
  return h("p", { class: "hold-terms" }, "No holds. ", armedText);
}

function doubtsView({ rules, suspect, voids }) {
  const blind = Map.groupBy(
    rules.filter((rule) => rule.blind),
    (rule) => rule.why_not,
  );
  const names = (items) => [...new Set(items.map((each) => words(each.rule)))].join(", ");
  const values = suspect.map((each) => `${each.name} ${each.value ?? quoteText(each)}`);
  return [
    [...blind].map(([why, alike]) =>
      h("p", { class: "blind" }, `▲ Blind: ${names(alike)} (${why}).`),
    ),
    suspect.length > 0 &&
      h("p", { class: "blind" }, `▲ Suspect data, not used: ${values.join(", ")}.`),
    voids.length > 0 && h("p", { class: "hold-terms" }, `Voided today: ${names(voids)}.`),
  ];
}

export function drawHeadline() {
  const panel = byId("headline");
  const [product, board] = [vx(), state.board];
  const isBlind = product?.state === "trading" && product.blind.length > 0;
  panel.className = `panel is-${isBlind ? "blind" : (product?.state ?? "unknown")}`;
  if (!board) {
    const why = state.health ? "No market event has been read yet." : "Connecting…";
    return draw(panel, why, () => [stateView("unknown"), h("div", { class: "holds dim" }, why)]);
  }
  const { proposals, session, rules, suspect, voids } = board;
  const caveat = trouble() ? "last known" : isBlind && "rule blind";
  const values = suspect.map((each) => [each.name, each.value, each.bid, each.ask]);
  draw(panel, [product, proposals, session, rules, values, voids, state.me, caveat], () => [
    stateView(product.state, caveat),
    clockView(product, board.session),
    h(
      "div",
      { class: "holds" },
      product.fast_market && h("p", {}, tag("warning", "fast market")),
      product.halted
        ? product.holds.map((hold) => holdView(hold, product.holds.length > 1))
        : whileUnheld(board.rules),
      doubtsView(board),
    ),
    may("ack") && deskButtons(product),
    board.proposals.map(proposalView),
  ]);
}

function openProduct({ product: name }) {
  const body = openDialog(name);
  const act = (text, action) => button(text, () => openCommand(action, { product: name }));
  const view = ({ state: code, holds, fast_market, blind }) => [
    h("p", { class: "lead" }, `${name} is ${code}${fast_market ? ", in a fast market" : ""}.`),
    holds.length
      ? holds.map((hold) => holdView(hold, true))
      : h("p", { class: "dim" }, "No holds."),
    blind.length > 0 && h("p", { class: "blind" }, `▲ Blind: ${blind.map(words).join(", ")}.`),
    may("ack") &&
      h(
        "div",
        { class: "buttons" },
        act("Halt…", "halt"),
        holds.length > 0 && [act("Resume…", "resume"), act("Extend…", "extend")],
      ),
  ];
  whileShown(body, () => {
    const product = state.board.products.find((each) => each.product === name);
    if (product) draw(body, product, () => view(product));
  });
}

/** Only a product whose holds are not VX's needs a countdown of its own. */
function chip(product) {
  const ends = ({ holds }) => holds.map((hold) => hold.until).sort();
  const hasOwnEnd =
    product.halted && ends(product).every(Boolean) && `${ends(product)}` !== `${ends(vx())}`;
  const isBlind = product.state === "trading" && product.blind.length > 0;
  const label = `${product.product} ${product.state}${isBlind ? ", rule blind" : ""}`;
  return h(
    "button",
    {
      class: `chip is-${isBlind ? "blind" : product.state}`,
      title: label,
      "aria-label": label,
      "data-key": product.product,
      onclick: () => openProduct(product),
    },
    h("span", { class: "sign" }, isBlind ? "▲" : STATE_SIGNS[product.state]),
    product.product,
    product.fast_market && h("small", {}, "fast"),
    hasOwnEnd && timeUntil(ends(product).at(-1)),
  );
}

function productsView(others) {
  const counts = Object.keys(STATE_SIGNS).map((code) => [
    others.filter((each) => each.state === code).length,
    code,
  ]);
  const totals = counts.filter(([count]) => count).map((pair) => pair.join(" "));
  return (
    others.length > 0 && [h("p", { class: "dim" }, `Others: ${totals.join(", ")}`), others.map(chip)]
  );
}

function sessionView({ periods, price_move_window, early_close, set_by_desk }, hasPriceMoves) {
  const [start, end] = [ms(periods[0].start), ms(periods.at(-1).end)];
  const share = (ts) => (100 * (ms(ts) - start)) / (end - start);
  const span = (each) => ({
    left: `${share(each.start)}%`,
    width: `${share(each.end) - share(each.start)}%`,
  });
  const hours = (each) => `${dayMinute(each.start)}–${minute(each.end)}`;
  const windows = hasPriceMoves ? price_move_window : [];
  const named = (key, name, spans) =>
    spans.length > 0 &&
    h("span", {}, h("i", { class: `key ${key}` }), `${name} ${spans.map(hours).join(", ")}`);
  return [
    h(
      "div",
      { class: "timeline", "aria-hidden": "true" },
      periods.map((each) => h("i", { class: each.kind, style: span(each) })),
      windows.map((each) => h("i", { class: "window", style: span(each) })),
      h("i", { class: "now", style: { left: `${Math.max(0, Math.min(100, share(now())))}%` } }),
    ),
    h(
      "p",
      { class: "legend" },
      ["extended", "regular"].map((kind) =>
        named(
          kind,
          PERIODS[kind],
          periods.filter((each) => each.kind === kind),
        ),
      ),
      named("window", "Price-move window", windows),
      early_close && tag("warning", "early close"),
      set_by_desk && tag("warning", "hours set by the desk"),
    ),
  ];
}

export function drawDay() {
  const { products, session, rules } = state.board;
  const others = products.filter((each) => each.product !== "VX");
  const hasPriceMoves = rules.some((each) => each.rule.startsWith("price_move"));
  draw(byId("products"), products, () => productsView(others));
  draw(byId("session"), [session, hasPriceMoves, minute(now())], () =>
    sessionView(session, hasPriceMoves),
  );
}
