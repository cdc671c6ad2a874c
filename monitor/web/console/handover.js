// The hand-over: all that is in force on one page, with the notes for the next shift.

import { give, openCommand } from "./commands.js";
import { openAlert, severityTag, stateTags } from "./details.js";
import { button, byId, draw, h, tag } from "./dom.js";
import { counted, dayMinute, daySecond, quoteText, words } from "./format.js";
import { holdView } from "./headline.js";
import { may, state } from "./state.js";

const ALERTS_LISTED = 10;

const item = (title, text, ...controls) =>
  h("li", { class: "spread" }, h("span", {}, title && [h("b", {}, title), " "], text), controls);
const dim = (text) => h("small", { class: "dim" }, text);
const by = ({ user, ts }) => `${user}, ${daySecond(ts)}`;
const act = (text, action, given) =>
  may(action) &&
  button(text, () => openCommand(action, given), { "data-key": JSON.stringify([action, given]) });

function notes({ handover: { pinned, taken, taken_over: last } }) {
  const text = (note) => [h("span", { class: "note" }, note.text), dim(by(note))];
  const unpin = ({ id }) =>
    may("unpin") &&
    button("Unpin", () => give("unpin", { note: id }), { class: "quiet", "data-key": id });
  const takeOver = () => {
    const about =
      pinned.map((note) => `${note.user}: ${note.text}`).join("\n") || "No notes are pinned.";
    openCommand("take_over", { notes: pinned.map((note) => note.id) }, about);
  };
  return [
    pinned.map((note) => item(tag("warning", "pinned"), text(note), unpin(note))),
    !pinned.length && item(null, h("span", { class: "dim" }, "No notes are pinned.")),
    may("pin") &&
      h(
        "li",
        { class: "buttons" },
        act("Pin a note…", "pin"),
        button("Take over the shift…", takeOver, { class: "primary" }),
      ),
    last && item("Last taken over", [`by ${by(last)}`, last.text && `: ${last.text}`]),
    taken.map((note) => item(tag("", "taken over"), text(note))),
  ]
    .flat()
    .filter(Boolean);
}

/** A market-wide hold is one line. */
function holds({ products, proposals }) {
  const alike = new Map();
  for (const { product, holds: own } of products) {
    for (const hold of own) {
      const key = [hold.rule, hold.since, hold.until].join();
      if (!alike.has(key)) alike.set(key, { hold, names: [] });
      alike.get(key).names.push(product);
    }
  }
  return [
    ...[...alike.values()].map(({ hold, names }) =>
      h("li", {}, tag("critical", "■ halted"), ` ${names.join(", ")}`, holdView(hold, true)),
    ),
    ...proposals.map(({ reason, deadline }) =>
      item("Proposed", `${reason}; halts at ${daySecond(deadline)}`),
    ),
  ];
}

function spentRules({ rules, voids }) {
  const spent = rules.filter(
    (each) => each.fired || /^(used up|off for the day)/.test(each.why_not),
  );
  return [
    ...spent.map(({ rule, fired, why_not }) =>
      item(
        words(rule),
        [fired && "has fired", why_not ?? "still armed"].filter(Boolean).join("; "),
        fired && act("Void…", "void", { rule }),
      ),
    ),
    ...voids.map((each) =>
      item(words(each.rule), [tag("warning", "voided"), ` ${each.reason}`, dim(by(each))]),
    ),
  ];
}

function changes({ desk_changes, desk_reasonability }) {
  const hours = ({ kind, start, end }) => `${kind} ${dayMinute(start)} to ${dayMinute(end)}`;
  const limits = ([lower, upper]) =>
    upper ? `${upper - 100}% above, ${100 - lower}% below` : "dropped";
  const amount = (each) => each.amount + (each.up_to ? ` up to ${each.up_to}` : "");
  const ofDay = ({ business_day, waived, ...day }) => {
    const when = () => dim(`Business Day ${business_day}`);
    const set = (title, text) => text && item(title, [text, when()]);
    return [
      ...waived.map((rule) =>
        item(
          words(rule),
          ["is waived", when()],
          act("Restore…", "restore", { rule, business_day }),
        ),
      ),
      set("Thresholds", day.thresholds?.join(" and ")),
      set("Levels", day.levels?.join(", ")),
      set("Price limits", day.price_limit_percents && limits(day.price_limit_percents)),
      set("Hours", day.hours?.map(hours).join(", ")),
      set("Fast market", day.fast_markets.join(", ")),
    ];
  };
  const amounts = desk_reasonability.map(amount).join(", then ");
  return [...desk_changes.flatMap(ofDay), amounts && item("Price reasonability", amounts)].filter(
    Boolean,
  );
}

const corrections = ({ desk_prices }) =>
  desk_prices.map(({ name, date, price, ts }) =>
    item(name, [`${price} for ${date}`, dim(`Entered ${daySecond(ts)}`)]),
  );

function doubts({ blind_spells, suspect, no_market_events, out_of_scale_events }) {
  const spell = ({ rule, why, since, until }) =>
    item(words(rule), [
      until ? tag("", "was blind") : tag("critical", "◆ blind"),
      ` ${why}`,
      dim(until ? `${daySecond(since)} to ${daySecond(until)}` : `Since ${daySecond(since)}`),
    ]);
  const value = (each) =>
    item(each.name, [
      tag("warning", "▲ suspect"),
      ` ${each.value ?? quoteText(each)} is out of scale, and not used`,
      dim(daySecond(each.ts)),
    ]);
  const setAside = `${counted(out_of_scale_events, "value")} out of scale, and ${no_market_events.toLocaleString("en-US")} that showed no market`;
  return [
    ...blind_spells.filter((each) => !each.until).map(spell),
    ...suspect.map(value),
    ...blind_spells
      .filter((each) => each.until)
      .toReversed()
      .map(spell),
    out_of_scale_events + no_market_events > 0 && item("Set aside since the first start", setAside),
  ].filter(Boolean);
}

function openWork({ findings }) {
  const open = state.alerts.filter((each) => each.open && !each.finding);
  const standing = ({ shelved, shelved_until, acknowledged }) => {
    if (shelved) return `Shelved by ${shelved.user} until ${daySecond(shelved_until)}`;
    return acknowledged ? `Acknowledged by ${by(acknowledged)}` : "Not acknowledged";
  };
  const alert = (each) =>
    item(
      [severityTag(each), stateTags(each).map((state) => state && [" ", state])],
      [each.text, dim(`${daySecond(each.last_ts)} · ${standing(each)}`)],
      button("Details", () => openAlert(each.id), { class: "quiet", "data-key": each.id }),
    );
  const link = (view, text) => h("a", { href: `#${view}` }, text);
  return [
    ...findings.kinds.map(({ kind, open: count, since }) =>
      item(words(kind), [
        link("surveillance", `${counted(count, "finding")} with no disposition`),
        dim(`Since Business Day ${since}`),
      ]),
    ),
    ...open.slice(0, ALERTS_LISTED).map(alert),
    open.length > ALERTS_LISTED &&
      item(null, link("live", `And ${open.length - ALERTS_LISTED} more alerts`)),
  ].filter(Boolean);
}

// For each panel: its column, its title, what builds its items, and the parts of the board it reads.
const PANELS = [
  [0, "Notes for the next shift", notes, ["handover"]],
  [0, "Holds", holds, ["products", "proposals"]],
  [1, "Spent and voided rules", spentRules, ["rules", "voids"]],
  [1, "Waivers and changes", changes, ["desk_changes", "desk_reasonability"]],
  [1, "Prices entered by the desk", corrections, ["desk_prices"]],
  [
    1,
    "Blind rules and suspect data",
    doubts,
    ["blind_spells", "suspect", "no_market_events", "out_of_scale_events"],
  ],
  [2, "Open findings and alerts", openWork, ["findings"]],
].map(([column, title, build, reads]) => {
  const list = h("ul", { class: "items" });
  const head = h("div", { class: "panel-head" }, h("h2", {}, title));
  byId("handover-view").children[column].append(
    h("section", { class: "panel", "aria-label": title }, head, list),
  );
  return { list, build, reads };
});

export function drawHandover() {
  const { board, me, queueVersion } = state;
  for (const { list, build, reads } of PANELS) {
    draw(list, [reads.map((name) => board[name]), me, build === openWork && queueVersion], () => {
      const items = build(board);
      return items.length ? items : h("li", { class: "dim" }, "None.");
    });
  }
}
