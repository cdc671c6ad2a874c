// Calls to the daemon. Paths are relative, so the console also works under a proxy's sub-path.

const ANSWER_MS = 40_000;

/** Never throws. The status is 0 if no whole answer came. */
export async function call(method, path, body, answerMs = ANSWER_MS) {
  try {
    const response = await fetch(`api/v1/${path}`, {
      method,
      headers: { "Content-Type": "application/json", "X-Requested-With": "haltmon" },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(answerMs),
    });
    const { ok, status } = response;
    const answer = status === 204 ? {} : await response.json().catch(() => null);
    if (answer) return { status, body: answer };
    if (ok) return { status: 0, body: { detail: "the daemon's answer was cut off" } };
    return { status, body: { detail: `the server answered ${status}` } };
  } catch {
    return { status: 0, body: { detail: "the daemon cannot be reached" } };
  }
}

export function get(path, query = {}) {
  const given = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  return call("GET", `${path}?${given}`);
}
