// What is on screen in every view: the banners, the top bar and the tab's title.

import { call } from "../static/api.js";
import { nextStep, openAlert } from "./details.js";
import { button, byId, draw, h, openDialog, setText, terms, toast } from "./dom.js";
import { STATE_SIGNS, daySecond, second, weekday, words } from "./format.js";
import { keysView } from "./keys.js";
import { acknowledgeButton } from "./queue.js";
import { drawSessionNotice, signInButton } from "./session.js";
import { awaitsEyes, may, now, state, trouble, vx } from "./state.js";

const TONES = { halted: "critical", trading: "good" };

function bannerView({ title, cause, signIn }, shownTime) {
  const asOf = shownTime ? `What you see is as of ${daySecond(shownTime)} CT.` : "";
  return [
    h("b", {}, `▲ ${title.toUpperCase()}`),
    h("span", { class: "sentence" }, `${cause}. ${asOf}`),
    signIn && signInButton(),
  ];
}

function urgentView(alert, others) {
  const title = `◆ ${words(alert.kind)}${alert.cleared_at && !alert.active ? " (over)" : ""}`;
  return [
    h(
      "div",
      {},
      h("p", {}, h("b", {}, title), ` ${daySecond(alert.last_ts)} · ${alert.text}`),
      nextStep(alert),
    ),
    others > 0 && h("a", { href: "#live" }, `and ${others} more`),
    button("Details", () => openAlert(alert.id)),
    may("ack") && acknowledgeButton(alert.id),
  ];
}

function drawWarnings() {
  const urgent = state.alerts.filter((each) => each.severity === "critical" && awaitsEyes(each));
  draw(
    byId("urgent"),
    [urgent[0], urgent.length, state.me],
    () => urgent[0] && urgentView(urgent[0], urgent.length - 1),
  );
  drawSessionNotice(byId("session-notice"));
  const { throttled, unreadable_feeds = {} } = state.health ?? {};
  const troubles = [
    ...Object.entries(unreadable_feeds).map(
      ([feed, why]) => `The ${feed} feed cannot be read: ${why}`,
    ),
    ...(throttled ? ["Kafka is holding haltmon to its quota, so decisions may be late."] : []),
  ];
  draw(byId("log-notice"), troubles, () =>
    troubles.map((text) => h("p", { class: "notice" }, `▲ ${text}`)),
  );
}

export function drawFrame() {
  drawWarnings();
  const [problem, { board, health, me }] = [trouble(), state];
  document.body.classList.toggle("in-trouble", Boolean(problem));
  draw(
    byId("trouble"),
    [problem, problem && board?.now],
    () => problem && bannerView(problem, board?.now),
  );
  byId("label").hidden = !health?.label;
  setText(byId("label"), health?.label ?? "");
  setText(byId("account"), me ? `${me.user} · ${me.role}` : "Account");

  const code = (!problem && vx()?.state) || "unknown";
  const isBlind = code === "trading" && vx().blind.length > 0;
  const headline = isBlind ? "▲ VX trading, rule blind" : `${STATE_SIGNS[code]} VX ${code}`;
  byId("mini-state").className = `tag ${isBlind ? "warning" : (TONES[code] ?? "")}`;
  setText(byId("mini-state"), headline);
  const unseen = byId("live-count").textContent;
  document.title = `${unseen && `(${unseen}) `}${problem ? `▲ ${problem.title}` : headline} · haltmon`;
  if (!board) return;
  draw(byId("context"), [board.business_day, board.rule_set], () => [
    h("span", {}, "Business Day ", h("b", {}, board.business_day)),
    h("span", { title: board.rule_set.title }, "Rules ", h("b", {}, board.rule_set.name)),
  ]);
  drawClock();
}

export function drawClock() {
  if (!state.board) return;
  const [day, time] = [weekday(now()), second(now())];
  draw(byId("clock"), [day, time], () => [h("small", {}, day), ` ${time} `, h("small", {}, "CT")]);
}

async function signOut() {
  const { status, body } = await call("DELETE", "session");
  if (status === 204 || status === 401) location.replace("sign-in");
  else toast(`You are still signed in: ${body.detail}`, true);
}

export function openAccount() {
  const { me, health, board } = state;
  const facts = {
    "Signed in as": me && `${me.user} (${me.role})`,
    "Rule set": board && `${board.rule_set.name}: ${board.rule_set.title}`,
    "This instance": health && `${health.instance} (${health.role})`,
    "Deciding instance": health?.active_instance,
    Clock: health?.clock,
  };
  openDialog(
    "Account",
    terms(Object.entries(facts).map(([name, value]) => [name, value ?? "not known"])),
    h("h3", {}, "Keys"),
    keysView(),
    me?.by !== "proxy" && h("div", { class: "buttons" }, button("Sign out", signOut)),
  );
}
