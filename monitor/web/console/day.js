// One Business Day, past or present: its charts, VX's halts, and its report and CSV as downloads.

import { get } from "../static/api.js";
import { linkTo, openDecision } from "./details.js";
import { button, h, openDialog, setText, show, tag } from "./dom.js";
import { daySecond, ms, words } from "./format.js";
import { LEAST_SPAN_MS, plot } from "./plot.js";
import { indexSeries, vxSeries } from "./series.js";

const HALTS_LISTED = 50;

/** Fetched first, since a link that fails would not say why. */
async function download(day, route, ending, status) {
  setText(status, "Making the file…");
  try {
    const response = await fetch(`api/v1/days/${encodeURIComponent(day)}/${route}`);
    if (!response.ok) return setText(status, `No file: ${(await response.json()).detail}`);
    const href = URL.createObjectURL(await response.blob());
    h("a", { href, download: `haltmon-${day}.${ending}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    setText(status, "");
  } catch {
    setText(status, "No file: the daemon cannot be reached");
  }
}

function chartOf(title, { points, lines }, halts) {
  if (!points.length) return null;
  const area = h("div", { class: "chart" });
  const times = [
    ...points.map((each) => each.time),
    ...halts.flatMap((each) => [each.start, each.end]),
  ];
  const start = Math.min(...times);
  const end = Math.max(...times, start + LEAST_SPAN_MS);
  const redraw = () => show(area, plot(area, { start, end, points, lines, halts, title }));
  new ResizeObserver(() => area.clientWidth && redraw()).observe(area);
  return [h("h3", {}, title), area];
}

function haltView({ id, rule, since, until, voided }) {
  const end = until ? `to ${daySecond(until)}` : "and not lifted on this Business Day";
  return h(
    "li",
    {},
    h("b", {}, words(rule)),
    ` ${daySecond(since)} ${end} `,
    voided && tag("warning", "voided"),
    button("Evidence", () => openDecision(id, since), { class: "quiet" }),
  );
}

function dayView({ samples, halts, standing }) {
  const all = [...halts, ...standing].sort((one, other) => one.since.localeCompare(other.since));
  const last = samples.at(-1);
  const shaded = all.map(({ id, rule, since, until, voided }) => ({
    name: voided ? "voided" : words(rule),
    start: ms(since),
    end: Math.max(ms(until ?? last?.ts ?? since), ms(since)),
    open: () => openDecision(id, since),
  }));
  // The front month changes during the day on which a contract expires.
  const fronts = new Map(samples.map((each) => [each.symbol, each]));
  const index = last && indexSeries(last, samples);
  const whileValued = shaded.filter((each) => each.end >= index?.points[0]?.time);
  return [
    [...fronts].map(([symbol, front]) =>
      chartOf(`${symbol} midpoint`, vxSeries(front, samples), shaded),
    ),
    last
      ? chartOf("S&P 500", index, whileValued)
      : h("p", { class: "dim" }, "No prices are recorded."),
    h("h3", {}, "Holds on VX"),
    all.length
      ? h("ul", { class: "remarks" }, all.slice(0, HALTS_LISTED).map(haltView))
      : h("p", { class: "dim" }, "None."),
    all.length > HALTS_LISTED &&
      h("p", { class: "dim" }, `And ${all.length - HALTS_LISTED} more, in the CSV.`),
  ];
}

export async function openDay(day) {
  const content = h("div", { class: "stack" }, h("p", { class: "dim" }, "Reading the log…"));
  const status = h("span", { class: "dim", role: "status" });
  openDialog(
    `Business Day ${day}`,
    h(
      "div",
      { class: "buttons" },
      button("Download the report", () => download(day, "report", "html", status), {
        class: "primary",
      }),
      button("Download CSV", () => download(day, "csv", "csv", status)),
      linkTo({ day }),
      status,
    ),
    content,
  ).parentElement.classList.add("wide");
  const { status: code, body } = await get("chart", { day });
  show(content, code === 200 ? dayView(body) : h("p", { class: "problem" }, body.detail));
}
