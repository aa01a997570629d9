// Requests to the daemon, with its token where one was given.

const TIMEOUT = 40_000; // Longer than the daemon waits for a policy to come into force.
const CLOCK_TOLERANCE = 5000;
export const NO_RESPONSE = 0;
let clockOffset = 0;

/** Emits `unauthorised` whenever the daemon asks for a token. */
export const authEvents = new EventTarget();
const hasToken = () => sessionStorage.getItem("token") !== null;
export const saveToken = (token) => sessionStorage.setItem("token", token);

/** The daemon's wall clock, which a tablet's own may be far from. */
export const wallTime = () => Date.now() + clockOffset;
export const shopPath = (shopName, route) => `shops/${encodeURIComponent(shopName)}/${route}`;

/** A failed request. Its `status` is `NO_RESPONSE` where none came. */
export class RequestError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

function updateClockOffset(response) {
  const ahead = Date.parse(response.headers.get("Date")) - Date.now();
  clockOffset = Math.abs(ahead) > CLOCK_TOLERANCE ? ahead : 0;
}

/** The JSON of a route. Throws a `RequestError`. */
export async function request(path, { method = "GET", body, headers = {} } = {}) {
  const token = hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem("token")}` } : {};
  const response = await fetch(path, {
    method,
    body: body && JSON.stringify(body),
    headers: { ...headers, ...token },
    cache: "no-store",
    redirect: "manual",
    signal: AbortSignal.timeout(TIMEOUT),
  }).catch(() => Promise.reject(new RequestError(NO_RESPONSE, "the daemon does not answer")));
  if (response.type === "opaqueredirect")
    throw new RequestError(307, "another replica holds this shop; open its dashboard");
  updateClockOffset(response);
  const json = await response.json().catch(() => undefined);
  if (response.ok && json !== undefined) return json;
  if (response.status === 401) {
    authEvents.dispatchEvent(new Event("unauthorised"));
    const message = hasToken() ? "that token was refused" : "sign in with the daemon's token first";
    throw new RequestError(401, message);
  }
  const unreadable = `an unreadable answer came, with status ${response.status}`;
  throw new RequestError(response.status, json?.message ?? unreadable);
}
