// Times in Chicago, whatever the browser's zone, and the rulebook's names for things.

/** Not every browser parses nine decimals. */
export const ms = (ts) => (typeof ts === "number" ? ts : Date.parse(`${ts.slice(0, 23)}Z`));

function inChicago(options) {
  const format = new Intl.DateTimeFormat("en-GB", {
    timeZone: "America/Chicago",
    hourCycle: "h23",
    ...options,
  });
  return (ts) => format.format(ms(ts)).replaceAll(",", "");
}

const MINUTES = { hour: "2-digit", minute: "2-digit" };
export const minute = inChicago(MINUTES);
export const second = inChicago({ ...MINUTES, second: "2-digit" });
export const weekday = inChicago({ weekday: "short" });
export const date = inChicago({
  weekday: "short",
  day: "numeric",
  month: "short",
  year: "numeric",
});
const dayOfYear = inChicago({ weekday: "short", day: "numeric", month: "short" });

// The date in Chicago by the engine's clock.
export let today = "";
export const setToday = (ts) => (today = date(ts));

/** Anything not from today shows its date. */
function day(ts) {
  const its = date(ts);
  if (its === today) return weekday(ts);
  return its.slice(-4) === today.slice(-4) ? dayOfYear(ts) : its;
}

export const dayMinute = (ts) => `${day(ts)} ${minute(ts)}`;
export const daySecond = (ts) => `${day(ts)} ${second(ts)}`;
export const fullTime = (ts) => `${date(ts)} ${second(ts)} CT`;

export const addDays = (isoDate, days) =>
  new Date(Date.parse(isoDate) + days * 86_400_000).toISOString().slice(0, 10);

export const counted = (count, noun) =>
  `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;

export const quoteText = ({ bid, ask }) => `${bid ?? "–"} / ${ask ?? "–"}`;

/** With units, so that it is never taken for a time of day. */
export function duration(seconds) {
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  if (seconds >= 3600) return `${Math.floor(seconds / 3600)}h ${two((seconds % 3600) / 60)}m`;
  return `${Math.floor(seconds / 60)}m ${two(seconds % 60)}s`;
}

const NAMES = {
  level1: "Level 1",
  level2: "Level 2",
  level3: "Level 3",
  price_move: "Price move",
  price_move_1: "First price move",
  price_move_2: "Second price move",
  emini_limit: "E-mini limit",
  ack: "Acknowledge",
  unack: "Un-acknowledge",
  event_ts: "Event time",
  alike: "Decided alike for",
  manual: "Manual hold",
  business_day: "Business Day",
  tas_hours: "TAS hours",
  emini_paused: "E-mini paused",
  other_emini_limit: "Other E-mini limit",
  repeats: "Repeats in this row",
  tas_price: "TAS price",
  no_bust_range: "No-bust range",
};

export const words = (code) =>
  Object.hasOwn(NAMES, code)
    ? NAMES[code]
    : code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");

// Each state has a shape and a word, so colour never says it alone.
export const STATE_SIGNS = { halted: "■", trading: "▶\uFE0E", closed: "○", unknown: "?" };
export const SEVERITY_SIGNS = { critical: "◆", warning: "▲", info: "●" };
