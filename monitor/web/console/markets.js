// A card for each market that can halt VX: its price, the distance to its triggers, its rules, its feed.

import { openCommand } from "./commands.js";
import { button, byId, draw, h, show, tag } from "./dom.js";
import { daySecond, quoteText, words } from "./format.js";
import { may, state, vx } from "./state.js";

const NEAR = 0.8;

/** `used` is the share of the way from the reference price to the trigger. */
function gauge({ name, price, away, from }, applies) {
  const used =
    away === null || !from ? 0 : Math.max(0, Math.min(1, 1 - away / Math.abs(price - from)));
  const tone = !applies
    ? "idle"
    : away !== null && away <= 0
      ? "reached"
      : used >= NEAR
        ? "near"
        : "";
  const distance =
    away === null
      ? "no price"
      : away > 0
        ? `${away} away`
        : away < 0
          ? `${away.slice(1)} past`
          : "reached";
  return h(
    "div",
    { class: `gauge ${tone}` },
    h("span", {}, `${name} `, h("b", {}, price)),
    h("span", { class: "distance" }, tone === "near" && "▲ ", distance),
    h(
      "span",
      { class: "track" },
      h("i", { style: { width: `${100 * (tone === "reached" ? 1 : used)}%` } }),
    ),
  );
}

function bandGauges({ upper, lower, to_upper, to_lower }, from, applies) {
  return [
    upper && gauge({ name: "Bid at", price: upper, away: to_upper, from }, applies),
    lower && gauge({ name: "Offer at", price: lower, away: to_lower, from }, applies),
  ];
}

function ruleTag(rule) {
  if (rule.armed) return tag("good", "● armed");
  return rule.blind
    ? tag("critical", "◆ blind")
    : rule.waived
      ? tag("warning", "▲ waived")
      : tag("", "○ off");
}

/** Rules that stand alike share a line. */
function rulesView(rules) {
  const groups = new Map();
  for (const rule of rules) groups.set(rule.why_not, [...(groups.get(rule.why_not) ?? []), rule]);
  return [...groups.values()].map((alike) => {
    const names = alike.map((rule) => words(rule.rule)).join(", ");
    const why = h(
      "span",
      { class: "dim" },
      ` ${alike[0].why_not?.replace(/(\d\d:\d\d):00( CT)?/g, "$1") ?? ""}`,
    );
    return h(
      "p",
      { class: "rule", title: alike[0].citation },
      ruleTag(alike[0]),
      h("span", {}, names, why),
    );
  });
}

function feedView({ name, stale, expected, last_event }) {
  let word = tag("", "○ idle");
  if (stale) word = tag("warning", "▲ stale");
  else if (expected) word = last_event ? tag("good", "● live") : tag("warning", "▲ silent");
  const last = last_event ? `last ${daySecond(last_event)}` : "nothing heard";
  return h(
    "p",
    { class: "rule" },
    word,
    h("span", {}, `${name} feed`, h("span", { class: "dim" }, ` ${last}`)),
  );
}

const isInPlay = ({ rule, armed }) => armed || vx().holds.some((hold) => hold.rule === rule);

function reference(name, value, action, given) {
  const open = () => openCommand(action, given);
  const verb = value ? "Change" : "Enter";
  const change =
    may(action) &&
    button(`${verb}…`, open, { class: "quiet", "aria-label": `${verb} the ${name}` });
  return [h("span", { class: "sentence" }, `${name} `, h("b", {}, value ?? "missing")), change];
}

const CARDS = {
  vx: {
    rules: "price_",
    read({ front_month: front, session }, rules) {
      const isLimit = front.next_rule === "price_limit" && session.period === "extended";
      return {
        name: front.symbol,
        price: quoteText(front),
        reference: [
          "settlement",
          front.settlement,
          "set_settlement",
          { symbol: front.symbol, date: front.settlement_date },
        ],
        gauges: bandGauges(front, front.settlement, isLimit || rules.some(isInPlay)),
      };
    },
  },
  emini: {
    rules: "emini_limit",
    read({ emini, session }, rules) {
      const middle = emini.upper && emini.lower && (Number(emini.upper) + Number(emini.lower)) / 2;
      const note =
        emini.state === "normal"
          ? rules.some((each) => each.blind)
            ? "Its state is not known"
            : "Not in a limit state"
          : emini.state === "paused"
            ? tag("warning", "▲ paused")
            : tag("critical", `◆ ${words(emini.state)}`);
      return {
        name: emini.symbol,
        price: quoteText(emini),
        note,
        gauges: bandGauges(emini, middle, session.period === "extended"),
      };
    },
  },
  index: {
    rules: "level_",
    read({ index }, rules) {
      const from = index.prior_close ?? index.levels[0] / 0.93;
      return {
        name: "S&P 500",
        price: index.value ?? "–",
        reference: ["prior close", index.prior_close, "set_close", {}],
        gauges: index.levels.map((price, place) =>
          gauge(
            { name: `Level ${place + 1}`, price, away: index.to_levels[place], from },
            isInPlay(rules[place]),
          ),
        ),
      };
    },
  },
};

const part = (name) => h("div", { class: name });
const panels = Object.entries(CARDS).map(([feed, card]) => {
  const parts = Object.fromEntries(
    ["price", "reference", "gauges", "standing"].map((name) => [name, part(name)]),
  );
  byId("markets").append(
    h("article", { class: "panel market", id: `market-${feed}` }, Object.values(parts)),
  );
  return { feed, card, parts };
});

export function drawMarkets() {
  const { board } = state;
  for (const { feed, card, parts } of panels) {
    const rules = board.rules.filter((each) => each.rule.startsWith(card.rules));
    const health = board.feeds.find((each) => each.feed === feed);
    const view = card.read(board, rules);
    const isSuspect = board.suspect.some((each) => each.name === view.name);
    draw(parts.price, [view.name, view.price, isSuspect], () => [
      h("h2", {}, view.name, " ", isSuspect && tag("warning", "▲ suspect")),
      h("b", {}, view.price),
    ]);
    draw(
      parts.reference,
      [view.reference ?? [board.emini.state, rules], state.me],
      () => view.note ?? reference(...view.reference),
    );
    show(parts.gauges, view.gauges);
    draw(parts.standing, [rules, health], () => [rulesView(rules), feedView(health)]);
  }
}
