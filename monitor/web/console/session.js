// Warns that the session is ending, and renews it without leaving the page, so nothing typed is lost.

import { call } from "../static/api.js";
import { connect } from "./connection.js";
import { button, closeDialog, draw, h, openDialog, setText } from "./dom.js";
import { state } from "./state.js";

const WARNING_MINUTES = 15;

function openSignIn() {
  const problem = h("p", { class: "problem", role: "alert" });
  const input = (name, attributes) => h("input", { name, required: true, ...attributes });
  const form = h(
    "form",
    { onsubmit: signIn },
    h(
      "label",
      {},
      "Name",
      input("user", {
        value: state.me?.user,
        readonly: Boolean(state.me),
        autocomplete: "username",
      }),
    ),
    h(
      "label",
      {},
      "Password",
      input("password", { type: "password", autocomplete: "current-password" }),
    ),
    problem,
    h("div", { class: "buttons" }, h("button", { class: "primary" }, "Sign in")),
    state.cutOff?.signIn && h("a", { href: "sign-in" }, "Sign in as someone else"),
  );
  openDialog("Sign in again", form);

  async function signIn(event) {
    event.preventDefault();
    const { status, body } = await call("POST", "session", Object.fromEntries(new FormData(form)));
    if (status !== 200) return setText(problem, body.detail);
    closeDialog(form);
    connect();
  }
}

export const signInButton = () => button("Sign in again", openSignIn);

function minutesLeft() {
  return Math.max(1, Math.ceil((state.sessionEndsAt - Date.now()) / 60_000));
}

/** A dialog covers the banner, so with `evenIfEnded` this also says that the session is over. */
export function drawSessionNotice(parent, evenIfEnded = false) {
  let text = null;
  if (state.cutOff?.signIn) text = evenIfEnded && "Your session has ended. What you typed is kept.";
  else if (state.sessionEndsAt && minutesLeft() <= WARNING_MINUTES)
    text = `Your session ends in ${minutesLeft()} min.`;
  draw(parent, text, () => text && h("p", { class: "notice spread" }, text, signInButton()));
}
