// Polls the daemon, shows the status of the connection, and asks for the token.

import { RequestError, authEvents, saveToken } from "./api.js";
import { SECOND, formatClock } from "./format.js";
import { byId } from "./templates.js";

const [MIN_PAUSE, MAX_PAUSE, OVERDUE_AFTER] = [SECOND, 15 * SECOND, 10 * SECOND];
const PAUSE_FACTOR = 4; // A large shop is asked for less often, so that the page takes little from planning.

function describeError(error) {
  if (!(error instanceof RequestError)) reportError(error);
  return `${error.status === 401 ? "Locked" : "Trying again"}: ${error.message}`;
}

function askForToken() {
  if (!byId("login").hidden) return;
  byId("login").hidden = false;
  byId("token").focus();
}

export class Connection {
  #load;
  #show;
  #timer;
  #overdueTimer;
  #latestCall;
  #freshAt;

  /** `load` fetches a state. `show` shows it, and returns the status text. */
  constructor(load, show) {
    [this.#load, this.#show] = [load, show];
    document.addEventListener("visibilitychange", () => this.poll());
    addEventListener("online", () => this.poll());
    authEvents.addEventListener("unauthorised", askForToken);
    byId("login").addEventListener("submit", (event) => {
      event.preventDefault();
      saveToken(byId("token").value);
    });
    authEvents.addEventListener("token", () => {
      byId("login").reset();
      byId("login").hidden = true;
      this.poll();
    });
  }

  /** Load and show now, and again after a pause. A newer call supersedes this one. */
  async poll() {
    clearTimeout(this.#timer);
    clearTimeout(this.#overdueTimer);
    if (document.hidden) return;
    const call = (this.#latestCall = { began: performance.now() });
    this.#overdueTimer = setTimeout(() => this.#showStatus("Waiting for the daemon", true), OVERDUE_AFTER);
    try {
      const state = await this.#load();
      if (call !== this.#latestCall) return;
      this.#showStatus(this.#show(state), false);
      this.#freshAt = Date.now();
    } catch (error) {
      if (call !== this.#latestCall) return;
      this.#showStatus(describeError(error), true);
    }
    clearTimeout(this.#overdueTimer);
    const pause = MIN_PAUSE + PAUSE_FACTOR * (performance.now() - call.began);
    this.#timer = setTimeout(() => this.poll(), Math.min(MAX_PAUSE, pause));
  }

  #showStatus(status, stale) {
    const text =
      stale && this.#freshAt ? `Not updated since ${formatClock(this.#freshAt, true)}. ${status}` : status;
    document.body.classList.toggle("stale", stale);
    if (byId("status").textContent !== text) byId("status").textContent = text;
  }
}
