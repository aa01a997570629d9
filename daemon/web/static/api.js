// Requests to the daemon, with its token where one was given.

const PATIENCE = 40_000; // Longer than the daemon waits for a policy to come into force.
const CLOCK_TOLERANCE = 5000;
let skew = 0;

/** Tells of `unauthorised` whenever the daemon asks for a token. */
export const access = new EventTarget();
const hasToken = () => sessionStorage.getItem("token") !== null;
export const keepToken = (token) => sessionStorage.setItem("token", token);

/** The daemon's wall clock, which a tablet's own may be far from. */
export const wallTime = () => Date.now() + skew;
export const shopPath = (shop, route) => `shops/${encodeURIComponent(shop)}/${route}`;

/** An answer other than success. Its `status` is 0 where none came. */
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

function noteClock(response) {
  const ahead = Date.parse(response.headers.get("Date")) - Date.now();
  skew = Math.abs(ahead) > CLOCK_TOLERANCE ? ahead : 0;
}

/** The JSON of a route. Throws a `Refusal`. */
export async function request(path, { method = "GET", body, headers = {} } = {}) {
  const token = hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem("token")}` } : {};
  const response = await fetch(path, {
    method,
    body: body && JSON.stringify(body),
    headers: { ...headers, ...token },
    cache: "no-store",
    redirect: "manual",
    signal: AbortSignal.timeout(PATIENCE),
  }).catch(() => Promise.reject(new Refusal(0, "the daemon does not answer")));
  if (response.type === "opaqueredirect")
    throw new Refusal(307, "another replica holds this shop; open its dashboard");
  noteClock(response);
  const answer = await response.json().catch(() => undefined);
  if (response.ok && answer !== undefined) return answer;
  if (response.status === 401) {
    access.dispatchEvent(new Event("unauthorised"));
    throw new Refusal(401, hasToken() ? "that token was refused" : "sign in with the daemon's token first");
  }
  throw new Refusal(
    response.status,
    answer?.message ?? `an unreadable answer came, with status ${response.status}`,
  );
}
