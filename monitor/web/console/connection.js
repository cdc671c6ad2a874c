// The live stream. It keeps trying for ever, and says why whenever it is not live.

import { get } from "../static/api.js";
import { state, update } from "./state.js";

// The daemon sends something about every second.
const SILENT_MS = 5000;
const RETRY_MS = 1000;
const SIGNED_OUT = { title: "Signed out", cause: "this session has ended", signIn: true };

const disconnected = (cause) => ({ title: "Disconnected", cause });

export function connect() {
  const stream = new EventSource("api/v1/stream");
  let watchdog;
  let isIntroduced = false;

  function drop(cutOff) {
    stream.close();
    clearTimeout(watchdog);
    update({ cutOff });
    setTimeout(connect, RETRY_MS);
  }

  function expectMore() {
    clearTimeout(watchdog);
    const cause = `the daemon has sent nothing for ${SILENT_MS / 1000} seconds`;
    watchdog = setTimeout(() => drop(disconnected(cause)), SILENT_MS);
  }

  async function introduce() {
    isIntroduced = true;
    const [me, actions] = await Promise.all([get("session"), get("commands")]);
    isIntroduced = me.status === 200 && actions.status === 200;
    if (!isIntroduced) return;
    update({ me: me.body, actions: new Map(actions.body.map((each) => [each.action, each])) });
  }

  stream.addEventListener("status", (event) => {
    expectMore();
    if (!isIntroduced) introduce();
    update({ ...JSON.parse(event.data), cutOff: null });
  });
  stream.addEventListener("alerts", (event) => {
    const { order, changed } = JSON.parse(event.data);
    const known = new Map([...state.alerts, ...changed].map((alert) => [alert.id, alert]));
    update({ alerts: order.map((id) => known.get(id)), queueVersion: state.queueVersion + 1 });
  });
  stream.addEventListener("role_changed", introduce);
  stream.addEventListener("signed_out", () => drop(SIGNED_OUT));
  stream.addEventListener("error", async () => {
    drop(state.cutOff ?? disconnected("the connection to the daemon was lost"));
    // EventSource does not tell why it was refused.
    const { status, body } = await get("session");
    if (!state.cutOff) return;
    const cause =
      status === 200
        ? "the daemon is up but refuses the stream; too many may be open"
        : body.detail;
    update({ cutOff: status === 401 ? SIGNED_OUT : disconnected(cause) });
  });
  expectMore();
}
