// Draws one price against its triggers, with halts shaded.

import { svg } from "./dom.js";
import { minute } from "./format.js";

const MINUTE = 60_000;
export const LEAST_SPAN_MS = 30 * MINUTE;
// Prices further apart in time than this are not joined.
const GAP_MS = 5 * MINUTE;
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((each) => each * MINUTE);

const scale = (from, to, start, end) => (value) =>
  start + ((value - from) / (to - from)) * (end - start);

const priceText = (value) => value.toFixed(4).replace(/0{1,2}$/, "");

function steps(low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.floor(high / step) - first + 1 },
    (_, place) => (first + place) * step,
  );
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((each) => each * power).find((each) => each >= least);
}

function pathOf(points, x, y) {
  // The last comes from the board, which may be ahead of the samples.
  const joins = (place) =>
    place > 0 &&
    (place === points.length - 1 || points[place].time - points[place - 1].time <= GAP_MS);
  // "h0" makes a lone price a dot.
  return points
    .map(
      ({ time, value }, place) =>
        `${joins(place) ? "L" : "M"}${x(time).toFixed(1)} ${y(value).toFixed(1)}h0`,
    )
    .join("");
}

/**
 * A drawing of the size of `frame`. `points` are { time, value }, `lines` { name, value, kind } and
 * `halts` { name, start, end, open }.
 */
export function plot(frame, { start, end, points, lines, halts, title }) {
  const { clientWidth: width, clientHeight: height } = frame;
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const isWide = width >= 36 * rem;
  const box = {
    left: 3.2 * rem,
    right: width - (isWide ? 8.6 : 3.8) * rem,
    top: 1.3 * rem,
    bottom: height - 1.7 * rem,
  };
  const values = [...points, ...lines].map((each) => each.value);
  const margin = (Math.max(...values) - Math.min(...values)) * 0.07 || 1;
  const [low, high] = [Math.min(...values) - margin, Math.max(...values) + margin];
  const [x, y] = [scale(start, end, box.left, box.right), scale(low, high, box.bottom, box.top)];
  const across = (value, kind) =>
    svg("line", { class: kind, x1: box.left, x2: box.right, y1: y(value), y2: y(value) });
  const text = (words, left, top, kind) => svg("text", { x: left, y: top, class: kind }, words);

  const timeStep =
    TIME_STEPS.find((step) => x(start + step) - box.left >= 3.8 * rem) ?? TIME_STEPS.at(-1);
  const priceStep = roundStep(((high - low) * 2.2 * rem) / (box.bottom - box.top));
  const shaded = halts
    .filter((halt) => halt.end >= start)
    .map((halt) => {
      const left = x(Math.max(halt.start, start));
      const wide = Math.max(2, x(Math.min(halt.end, end)) - left);
      const area = {
        class: "halt",
        x: left,
        y: box.top,
        width: wide,
        height: box.bottom - box.top,
        onclick: halt.open,
      };
      const name = [`■ Halt: ${halt.name}`, "■ Halt"].find(
        (each) => each.length * 0.5 * rem < wide - 0.4 * rem,
      );
      return [
        svg("rect", area, svg("title", {}, `Halt: ${halt.name}`)),
        name && text(name, left, box.top - 0.65 * rem, "halt-name"),
      ];
    });
  const last = points.at(-1);

  return svg(
    "svg",
    { width, height, role: "img", "aria-label": title },
    steps(low, high, priceStep).map((value) => [
      across(value, "grid"),
      text(String(+value.toFixed(2)), box.left - 0.5 * rem, y(value), "end"),
    ]),
    steps(start, end, timeStep).map((time) =>
      text(minute(time), x(time), box.bottom + rem, "middle"),
    ),
    shaded,
    lines.map(({ name, value, kind }) => [
      across(value, kind),
      text(
        isWide ? `${name} ${priceText(value)}` : priceText(value),
        box.right + 0.4 * rem,
        y(value),
        `${kind}-name`,
      ),
    ]),
    svg("path", { class: "price", d: pathOf(points, x, y) }),
    last && svg("circle", { cx: x(last.time), cy: y(last.value), r: 0.25 * rem }),
  );
}
