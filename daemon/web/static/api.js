// Requests to the daemon, with its token where one was given.

const TIMEOUT = 40_000; // Longer than the daemon waits for a policy to come into force.
const CLOCK_TOLERANCE = 5000;
export const LONG_TIMEOUT = 300_000; // For a what-if or a workbook.
const NO_RESPONSE = 0;
let clockOffset = 0;

/** Emits `unauthorised` whenever the daemon asks for a token, and `token` when one is given. */
export const authEvents = new EventTarget();
const hasToken = () => sessionStorage.getItem("token") !== null;

export function saveToken(token) {
  sessionStorage.setItem("token", token.trim());
  authEvents.dispatchEvent(new Event("token"));
}

/** The daemon's wall clock, which a tablet's own may be far from. */
export const wallTime = () => Date.now() + clockOffset;
export const shopPath = (shopName, route) => `shops/${encodeURIComponent(shopName)}/${route}`;

/** A failed request. Its `status` is `NO_RESPONSE` where none came. */
export class RequestError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }

  /** Whether a write that failed may have been logged even so. */
  get isUncertain() {
    return this.status === NO_RESPONSE || this.status >= 500;
  }
}

function updateClockOffset(response) {
  const ahead = Date.parse(response.headers.get("Date")) - Date.now();
  clockOffset = Math.abs(ahead) > CLOCK_TOLERANCE ? ahead : 0;
}

/** The JSON of a route. Throws a `RequestError`. */
export async function request(path, { method = "GET", body, headers = {}, timeout = TIMEOUT } = {}) {
  const token = hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem("token")}` } : {};
  const response = await fetch(path, {
    method,
    body: body instanceof Blob ? body : body && JSON.stringify(body),
    headers: { ...headers, ...token },
    cache: "no-store",
    redirect: "manual",
    signal: AbortSignal.timeout(timeout),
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
