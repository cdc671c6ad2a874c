// Starts the console, and draws whichever view the address names.

import { startAttention } from "./attention.js";
import { drawChart } from "./chart.js";
import { connect } from "./connection.js";
import { byId } from "./dom.js";
import { drawClock, drawFrame, openAccount } from "./frame.js";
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
};
const currentView = () => Object.keys(VIEWS).find((name) => location.hash === `#${name}`) ?? "live";

function switchView() {
  for (const name of Object.keys(VIEWS)) {
    const isCurrent = name === currentView();
    byId(`${name}-view`).hidden = !isCurrent;
    document
      .querySelector(`nav [href="#${name}"]`)
      .setAttribute("aria-current", isCurrent && "page");
  }
  document.body.dataset.view = currentView();
  update({});
}

onChange(drawCounts);
onChange(drawFrame);
for (const [name, parts] of Object.entries(VIEWS)) {
  for (const draw of parts) onChange(() => name === currentView() && draw());
}
addEventListener("hashchange", switchView);
byId("account").addEventListener("click", openAccount);
setInterval(() => {
  drawClock();
  runTimers();
}, TICK_MS);
connect();
switchView();
startKeys();
startAttention();
