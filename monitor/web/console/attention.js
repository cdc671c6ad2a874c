// Ways to get someone's attention: sound, desktop notifications and screen readers.

import { byId, setText, toast } from "./dom.js";
import { words } from "./format.js";
import { awaitsEyes, onChange, state, trouble } from "./state.js";

const REPEAT_MS = 10_000;
const TONES = { critical: [880, 660, 880, 660], warning: [660] };

let audio = null;
let known = null;
let troubleTitle;

const isOn = (name) => localStorage.getItem(`haltmon.${name}`) === "on";
const turn = (name, on) => localStorage.setItem(`haltmon.${name}`, on ? "on" : "off");
const mayNotify = () => isOn("notify") && window.Notification?.permission === "granted";
// Browsers play nothing until the page has been touched.
const isMuted = () => isOn("sound") && audio?.state !== "running";

function showSwitches() {
  setText(
    byId("sound"),
    isMuted() ? "▲ Click for sound" : isOn("sound") ? "Sound on" : "▲ Sound off",
  );
  setText(byId("notify"), `Pop-ups ${mayNotify() ? "on" : "off"}`);
  byId("sound").className = isOn("sound") && !isMuted() ? "on" : "warning";
  byId("notify").className = mayNotify() ? "on" : "";
}

function wakeAudio() {
  if (!isMuted()) return;
  audio ??= Object.assign(new AudioContext(), { onstatechange: showSwitches });
  return audio.resume();
}

function sound(severity) {
  if (!isOn("sound") || isMuted()) return;
  TONES[severity].forEach((frequency, place) => {
    const tone = new OscillatorNode(audio, { frequency, type: "triangle" });
    tone.connect(new GainNode(audio, { gain: 0.25 })).connect(audio.destination);
    tone.start(audio.currentTime + place * 0.2);
    tone.stop(audio.currentTime + place * 0.2 + 0.16);
  });
}

function raise(severity, title, text) {
  sound(severity);
  if (!mayNotify()) return;
  const heading = `${title} · ${state.health?.label ?? "haltmon"}`;
  // A warning never replaces a critical one, and a flood leaves only its latest.
  const options = {
    body: text,
    tag: severity,
    renotify: true,
    requireInteraction: severity === "critical",
  };
  new Notification(heading, options).onclick = () => window.focus();
}

/** An escalation is news, and so is a repeat after an acknowledgement. What was there at first is not. */
function noticeNews() {
  const problem = trouble();
  const isNew = problem && problem.title !== troubleTitle;
  troubleTitle = problem?.title;
  if (isNew) raise("critical", problem.title, problem.cause);
  if (!state.queueVersion) return;
  const mark = (alert) => `${alert.id}.${alert.escalations}`;
  const fresh = state.alerts.filter(
    (alert) => known && awaitsEyes(alert) && !known.has(mark(alert)),
  );
  known = new Set(state.alerts.filter(awaitsEyes).map(mark));
  const news = ["critical", "warning"]
    .map((level) => fresh.find((each) => each.severity === level))
    .find(Boolean);
  if (!news) return;
  setText(byId("announcer"), `${news.severity} alert: ${news.text}`);
  raise(news.severity, words(news.kind), news.text);
}

export async function toggleSound() {
  if (!isMuted()) turn("sound", !isOn("sound"));
  showSwitches();
  await wakeAudio();
  sound("warning");
}

async function toggleNotifications() {
  const wanted = !mayNotify();
  if (wanted && (await window.Notification?.requestPermission()) !== "granted") {
    toast(
      "The browser does not allow notifications here. They need HTTPS or localhost, and your leave.",
      true,
    );
  }
  turn("notify", wanted);
  showSwitches();
}

export function startAttention() {
  byId("sound").addEventListener("click", toggleSound);
  byId("notify").addEventListener("click", toggleNotifications);
  for (const gesture of ["click", "keyup"]) document.addEventListener(gesture, wakeAudio);
  wakeAudio();
  showSwitches();
  onChange(noticeNews);
  setInterval(() => {
    const waits = state.alerts.some((alert) => alert.severity === "critical" && awaitsEyes(alert));
    if (waits || trouble()) sound("critical");
  }, REPEAT_MS);
}
