import { call } from "./api.js";

const form = document.getElementById("sign-in");

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { status, body } = await call("POST", "session", Object.fromEntries(new FormData(form)));
  // A link to an alert survives the sign-in.
  if (status === 200) return location.replace(`./${location.hash}`);
  document.getElementById("problem").textContent = body.detail;
  form.password.select();
});
