// The live stream. It keeps trying for ever, and says why whenever it is not live.

import { call, get } from "../static/api.js";
import { state, update } from "./state.js";

// The daemon sends something about every second.
const SILENT_MS = 5000;
const RETRY_MS = 1000;
const SIGNED_OUT = { title: "Signed out", cause: "this session has ended", signIn: true };

const disconnected = (cause) => ({ title: "Disconnected", cause });

let stream;
// Gives up on a silent stream, or tries again after a lost one.
let timer;

function after(wait, work) {
  clearTimeout(timer);
  timer = setTimeout(work, wait);
}

function drop(cutOff) {
  stream.close();
  after(RETRY_MS, connect);
  update({ cutOff });
}

function expectMore() {
  const cause = `the daemon has sent nothing for ${SILENT_MS / 1000} seconds`;
  after(SILENT_MS, () => drop(disconnected(cause)));
}

/** Replaces any stream that is open. */
export function connect() {
  stream?.close();
  stream = new EventSource("api/v1/stream");
  let isIntroduced = false;

  async function introduce() {
    isIntroduced = true;
    const ask = (path) => call("GET", path, undefined, SILENT_MS);
    const [me, actions] = await Promise.all([ask("session"), ask("commands")]);
    const failed = [me, actions].find(({ status }) => status !== 200);
    if (failed) {
      isIntroduced = false;
      const cause = `the desk's commands could not be loaded: ${failed.body.detail}. Trying again`;
      return update({ noControls: { title: "No controls", cause } });
    }
    const { seconds_left, ...who } = me.body;
    update({
      me: who,
      sessionEndsAt: seconds_left === null ? null : Date.now() + 1000 * seconds_left,
      actions: new Map(actions.body.map((each) => [each.action, each])),
      noControls: null,
    });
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
