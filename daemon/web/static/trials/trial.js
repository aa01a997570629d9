// One question to the what-if route, from asking to its answer.

import { request, shopPath } from "../api.js";
import { html } from "../templates.js";
import { outcome } from "./outcome.js";

export class Trial {
  /** What there is to show, if anything. */
  view;
  #changed;

  constructor(changed) {
    this.#changed = changed;
  }

  /** Forget the answer, even one that is still to come. */
  clear() {
    this.view = undefined;
  }

  fail(message) {
    this.view = html`<p class="alarm">That cannot be tried: ${message}</p>`;
    this.#changed();
  }

  async run(shop, body) {
    const waiting = (this.view = html`<p>
      <progress></progress> Planning a copy of the shop. The live plan is not touched.
    </p>`);
    this.#changed();
    try {
      const answer = await request(shopPath(shop, "what-if"), { method: "POST", body });
      if (this.view !== waiting) return;
      this.view = outcome(answer);
      this.#changed();
    } catch (error) {
      if (this.view === waiting) this.fail(error.message);
    }
  }
}
