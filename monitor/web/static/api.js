// Calls to the daemon. Paths are relative, so the console also works under a proxy's sub-path.

const ANSWER_MS = 40_000;

/** Never throws. The status is 0 if no answer came. */
export async function call(method, path, body) {
  try {
    const response = await fetch(`api/v1/${path}`, {
      method,
      headers: { "Content-Type": "application/json", "X-Requested-With": "haltmon" },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(ANSWER_MS),
    });
    const unreadable = () => ({ detail: `the server answered ${response.status}` });
    return { status: response.status, body: await response.json().catch(unreadable) };
  } catch {
    return { status: 0, body: { detail: "the daemon cannot be reached" } };
  }
}

export function get(path, query = {}) {
  const given = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  return call("GET", `${path}?${given}`);
}
