// Starts the console, and shows whichever view or record the address names.

import { startAttention } from "./attention.js";
import { drawChart } from "./chart.js";
import { connect } from "./connection.js";
import { openDay } from "./day.js";
import { openAlert, openLinked } from "./details.js";
import { byId } from "./dom.js";
import { drawClock, drawFrame, openAccount } from "./frame.js";
import { drawHandover } from "./handover.js";
import { drawDay, drawHeadline } from "./headline.js";
import { drawHistory } from "./history.js";
import { startKeys } from "./keys.js";
import { drawMarkets } from "./markets.js";
import { drawCounts, drawFindingQueue, drawQueue } from "./queue.js";
import { onChange, runTimers, state, update } from "./state.js";
import { drawFindings } from "./surveillance.js";

const TICK_MS = 250;

const withBoard = (draw) => () => state.board && draw();
const VIEWS = {
  live: [drawHeadline, drawQueue, withBoard(drawDay), withBoard(drawMarkets), drawChart],
  surveillance: [drawFindingQueue, drawFindings],
  history: [drawHistory],
  handover: [withBoard(drawHandover)],
};
let view = "live";
// The address's fields, until the console knows enough to open what they name.
let link = null;

function followAddress() {
  const named = location.hash.slice(1);
  if (Object.hasOwn(VIEWS, named)) view = named;
  else if (named) link = Object.fromEntries(new URLSearchParams(named));
  else view = "live";
  for (const name of Object.keys(VIEWS)) {
    byId(`${name}-view`).hidden = name !== view;
    document
      .querySelector(`nav [href="#${name}"]`)
      .setAttribute("aria-current", name === view && "page");
  }
  document.body.dataset.view = view;
  update({});
}

function openLink() {
  if (!link || !state.me || !state.queueVersion) return;
  const { alert, record, type, day } = link;
  link = null;
  // So that the same link works again.
  history.replaceState(null, "", `#${view}`);
  if (alert) openAlert(alert);
  else if (record) openLinked(record, type, day);
  else if (/^\d{4}-\d\d-\d\d$/.test(day)) openDay(day);
}

onChange(drawCounts);
onChange(drawFrame);
onChange(openLink);
for (const [name, parts] of Object.entries(VIEWS)) {
  for (const draw of parts) onChange(() => name === view && draw());
}
addEventListener("hashchange", followAddress);
byId("account").addEventListener("click", openAccount);
setInterval(() => {
  drawClock();
  runTimers();
}, TICK_MS);
connect();
followAddress();
startKeys();
startAttention();
