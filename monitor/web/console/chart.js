// What the chart shows: the day's samples from the log, and the latest price from the board.

import { get } from "../static/api.js";
import { openDecision } from "./details.js";
import { button, byId, draw, h, show } from "./dom.js";
import { ms, words } from "./format.js";
import { LEAST_SPAN_MS, plot } from "./plot.js";
import { indexSeries, vxSeries } from "./series.js";
import { state, vx } from "./state.js";

const HOUR = 3_600_000;
const LEAST_WAIT_MS = 1500;
const RANGES = { Session: Infinity, "3 h": 3 * HOUR, "1 h": HOUR };

const choice = { market: "vx", range: "Session" };
let log = { day: null, samples: [], halts: [] };
// VX's holds as last seen standing. They bridge the moment before the log shows them lifted.
const seenHolds = new Map();
let loadedFor = null;
let isLoading = false;

async function load() {
  const { business_day: day, seq, now } = state.board;
  const wanted = `${day} ${seq} ${now.slice(0, 16)}`;
  if (isLoading || wanted === loadedFor) return;
  isLoading = true;
  const held = day === log.day ? log.samples : [];
  const { status, body } = await get("chart", { day, since: held.at(-1)?.ts });
  if (status === 200) {
    // The sample asked from comes again.
    log = {
      day,
      samples: [...held.slice(0, body.samples.length ? -1 : undefined), ...body.samples],
      halts: body.halts,
    };
    loadedFor = wanted;
    drawChart();
  }
  setTimeout(() => (isLoading = false), LEAST_WAIT_MS);
}

function halts(end) {
  for (const hold of vx().holds) seenHolds.set(hold.id, { ...hold, until: end });
  for (const { id } of log.halts) seenHolds.delete(id);
  return [...log.halts, ...seenHolds.values()].map(({ id, rule, since, until, voided }) => ({
    name: voided ? "voided" : words(rule),
    start: ms(since),
    end: ms(until),
    open: () => openDecision(id, since),
  }));
}

function switches(name, options) {
  const choose = (value) => () => {
    choice[name] = value;
    drawChart();
  };
  const one = ([value, text]) =>
    button(text, choose(value), { "aria-pressed": String(choice[name] === value) });
  return h("div", { class: "switches", role: "group", "aria-label": name }, options.map(one));
}

export function drawChart() {
  const [area, board] = [byId("chart"), state.board];
  if (!board || !area.clientWidth) return;
  load();
  const name = choice.market === "vx" ? board.front_month.symbol : "S&P 500";
  draw(byId("chart-head"), [choice, name], () => [
    h(
      "h2",
      {},
      choice.market === "vx" ? `${name} midpoint and thresholds` : `${name} and its levels`,
    ),
    switches("market", [
      ["vx", "VX"],
      ["index", "S&P 500"],
    ]),
    switches(
      "range",
      Object.keys(RANGES).map((each) => [each, each]),
    ),
  ]);
  const samples = log.day === board.business_day ? log.samples : [];
  const series =
    choice.market === "vx"
      ? vxSeries(board.front_month, samples)
      : indexSeries(board.index, samples);
  const [latest, opened] = [ms(board.now), ms(board.session.periods[0].start)];
  const today = series.points.filter((each) => each.time >= opened);
  const first =
    choice.market === "index" && today.length ? today[0].time : Math.min(opened, latest);
  const start = Math.max(first, latest - RANGES[choice.range]);
  const points = today.filter((each) => each.time >= start);
  if (!points.length && !series.lines.length)
    return show(area, h("p", { class: "empty" }, `No ${name} prices yet.`));
  const end = Math.max(latest + (latest - start) * 0.01, start + LEAST_SPAN_MS);
  const title = `${name} against its triggers, with VX's halts shaded`;
  show(area, plot(area, { start, end, points, lines: series.lines, halts: halts(latest), title }));
}

new ResizeObserver(drawChart).observe(byId("chart"));
