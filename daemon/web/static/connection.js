// Keeps the page fresh: asks again and again, says when that fails, and asks for the token.

import { Refusal, access, keepToken } from "./api.js";
import { SECOND, spellClock } from "./spelling.js";
import { byId } from "./templates.js";

const [PAUSE, LONGEST_PAUSE, OVERDUE] = [SECOND, 15 * SECOND, 10 * SECOND];
const REST_PER_WORK = 4; // A large shop is asked for less often, so that the page takes little from planning.

function explain(error) {
  if (!(error instanceof Refusal)) reportError(error);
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
  #overdue;
  #newest;
  #freshAt;

  /** `load` fetches a state. `show` shows it, and returns the status to tell. */
  constructor(load, show) {
    [this.#load, this.#show] = [load, show];
    document.addEventListener("visibilitychange", () => this.poll());
    addEventListener("online", () => this.poll());
    access.addEventListener("unauthorised", askForToken);
    byId("login").addEventListener("submit", (event) => {
      event.preventDefault();
      keepToken(byId("token").value.trim());
      event.target.reset();
      event.target.hidden = true;
      this.poll();
    });
  }

  /** Load and show now, and again after a pause. A newer call overtakes this one. */
  async poll() {
    clearTimeout(this.#timer);
    clearTimeout(this.#overdue);
    if (document.hidden) return;
    const call = (this.#newest = { began: performance.now() });
    this.#overdue = setTimeout(() => this.#tell("Waiting for the daemon", true), OVERDUE);
    try {
      const state = await this.#load();
      if (call !== this.#newest) return;
      this.#tell(this.#show(state), false);
      this.#freshAt = Date.now();
    } catch (error) {
      if (call !== this.#newest) return;
      this.#tell(explain(error), true);
    }
    clearTimeout(this.#overdue);
    const pause = PAUSE + REST_PER_WORK * (performance.now() - call.began);
    this.#timer = setTimeout(() => this.poll(), Math.min(LONGEST_PAUSE, pause));
  }

  #tell(status, stale) {
    const text =
      stale && this.#freshAt ? `Not updated since ${spellClock(this.#freshAt, true)}. ${status}` : status;
    document.body.classList.toggle("stale", stale);
    if (byId("status").textContent !== text) byId("status").textContent = text;
  }
}
