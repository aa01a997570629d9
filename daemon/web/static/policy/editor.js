// The policy view: edit, preview, apply, roll back, or run as a shadow.

import { request, shopPath } from "../api.js";
import { byId, nothing, render } from "../templates.js";
import { WhatIfRequest } from "../what-if/request.js";
import { policyForm } from "./form.js";
import { Edit, Rollback, patchOf, proposalPanel } from "./proposal.js";
import { shadowPanel } from "./shadow.js";
import { versionList } from "./versions.js";

const SENDING = { text: "Sending…", tone: "muted" };

export class PolicyEditor {
  edit;
  #shopName;
  #versions;
  #shadow;
  #refresh;
  #rollback; // While it waits to be confirmed, it stands in for the edit.
  #status;
  #preview = new WhatIfRequest(() => this.#render());

  #actions = {
    preview: () =>
      this.#isValid() && this.#preview.run(this.#shopName, { policy: patchOf(this.#proposal.changes) }),
    shadow: () => this.#isValid() && this.#setShadow("PUT", patchOf(this.edit.changes)),
    apply: () => this.#isValid() && this.#apply(),
    discard: () => this.#change(this.#rollback ? undefined : () => this.edit.discard()),
    rebase: () => this.#change(() => this.edit.rebase()),
  };

  /** `refresh` has the page ask the daemon again. */
  constructor(refresh) {
    this.#refresh = refresh;
  }

  show(shopName, { schema, versions, shadow }) {
    if (shopName !== this.#shopName) {
      [this.#shopName, this.edit] = [shopName, new Edit()];
      this.#reset();
    }
    [this.#versions, this.#shadow] = [versions, shadow];
    this.edit.follow(schema, versions[0]);
    this.#render();
  }

  get #proposal() {
    return this.#rollback ?? this.edit;
  }

  #reset() {
    this.#rollback = this.#status = undefined;
    this.#preview.clear();
  }

  /** Change what is proposed, which outdates all that was said of it. */
  #change(action) {
    this.#reset();
    action?.();
    this.#render();
  }

  #render() {
    const enter = (field, text) => this.#change(() => this.edit.set(field, text));
    const choose = (version) => {
      this.#change(() => (this.#rollback = new Rollback(version, this.edit)));
      byId("reason").focus();
    };
    const shadow = this.#shadow?.shadow && shadowPanel(this.#shadow, () => this.#setShadow("DELETE"));
    render(policyForm(this.edit, enter), byId("policy-form"));
    render(proposalPanel(this.#proposal, this.#actions, this.#status), byId("policy-edit"));
    render(this.#preview.view, byId("preview"));
    render(shadow ?? nothing, byId("shadow"));
    render(versionList(this.#versions, choose), byId("versions"));
    [byId("preview").parentElement.hidden, byId("shadow").hidden] = [!this.#preview.view, !shadow];
  }

  #isValid() {
    const form = byId("policy-form").querySelector("form");
    form.querySelector("details").open ||= !form.checkValidity();
    return Boolean(this.#rollback) || form.reportValidity();
  }

  #apply() {
    const proposal = this.#proposal;
    this.#send(proposal.request, ({ version }) => {
      proposal.discard?.();
      return `Version ${version} is in force.`;
    });
  }

  #setShadow(method, body) {
    this.#send(
      { route: "policy/shadow", method, body },
      () => `The shadow ${body ? "is set" : "has ended"}.`,
    );
  }

  /** Write with who and why. `done` is given the daemon's answer, and says what came of it. */
  async #send({ route, ...options }, done) {
    if (this.#status === SENDING) return;
    const [author, reason] = [byId("author").value.trim(), byId("reason").value.trim()];
    const query = new URLSearchParams(Object.entries({ author, reason }).filter(([, text]) => text));
    localStorage.setItem("author", author);
    this.#status = SENDING;
    this.#render();
    try {
      const text = done(await request(shopPath(this.#shopName, `${route}?${query}`), options));
      this.#reset();
      [this.#status, byId("reason").value] = [{ text, tone: "good" }, ""];
    } catch (error) {
      const prefix = error.isUncertain ? "Not confirmed" : "Not changed";
      this.#status = { text: `${prefix}: ${error.message}`, tone: "alarm" };
    }
    this.#render();
    this.#refresh();
  }
}
