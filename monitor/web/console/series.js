// Turns samples, and the board's latest prices, into what a plot draws.

import { ms } from "./format.js";

const middle = ({ bid, ask }) =>
  bid && ask ? (Number(bid) + Number(ask)) / 2 : Number(bid ?? ask);
const line = (name, value, kind = "trigger") => ({ name, value: Number(value), kind });

const priced = (items, valueOf) =>
  items
    .filter((each) => valueOf(each) > 0)
    .map((each) => ({ time: ms(each.ts), value: valueOf(each) }))
    .sort((one, other) => one.time - other.time);

/** `front` is the board's front month, or a day's last sample. */
export function vxSeries(front, samples) {
  const own = samples.filter((each) => each.symbol === front.symbol);
  const points = priced([...own, { ts: front.quoted_at, ...front }], middle);
  if (!front.settlement) return { points, lines: [] };
  const moves = front.thresholds.flatMap((by) => [
    line(`+${+by} at`, +front.settlement + +by),
    line(`−${+by} at`, front.settlement - by),
  ]);
  const limits =
    front.next_rule === "price_limit"
      ? [line("Limit", front.upper), line("Limit", front.lower)]
      : [];
  const lines = [line("Settled", front.settlement, "reference"), ...moves, ...limits];
  return { points, lines: lines.filter((each) => each.value > 0) };
}

/** `index` is the board's index, or a day's last sample. */
export function indexSeries(index, samples) {
  const latest = { ts: index.valued_at, index: index.value };
  const levels = index.levels.map((level, place) => line(`Level ${place + 1}`, level));
  const close = index.prior_close ? [line("Close", index.prior_close, "reference")] : [];
  return {
    points: priced([...samples, latest], (each) => Number(each.index)),
    lines: [...close, ...levels],
  };
}
