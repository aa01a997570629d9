// The what-if view: enter events, perhaps under an edited policy, see what would change, and apply it.

import { actionButton } from "../actions/dialog.js";
import { patchOf } from "../policy/proposal.js";
import { changeList } from "../policy/versions.js";
import { byId, html, live, nothing, render, repeat } from "../templates.js";
import { eventForms } from "./event-forms.js";
import { WhatIfRequest } from "./request.js";

export class WhatIfView {
  #editor;
  #shop;
  #hasMaterials;
  #tried; // The events and the policy patch of the latest request.
  #eventForms = [];
  #withEdit = true;
  #request = new WhatIfRequest(() => this.#render());

  constructor(editor) {
    this.#editor = editor;
  }

  show(shop, { materials }) {
    const another = shop.name !== this.#shop?.name;
    [this.#shop, this.#hasMaterials] = [shop, materials?.length > 0];
    if (another) this.#update([]);
    else this.#render();
  }

  /** Any change to the request outdates its result. */
  #update(forms = this.#eventForms) {
    this.#eventForms = forms;
    this.#request.clear();
    this.#render();
  }

  get #changes() {
    return this.#withEdit ? this.#editor.edit.changes : [];
  }

  async #add(eventForm) {
    try {
      await eventForm.prepare?.(this.#shop);
      this.#update([...this.#eventForms, eventForm]);
    } catch (error) {
      this.#request.fail(error.message);
    }
  }

  /** What was tried, as an action. A policy that has changed since is not overwritten. */
  #asAction() {
    const [{ events, policy }, { policy: version }] = [this.#tried, this.#request.result];
    const change = policy ? [{ type: "policy.changed", policy, if_version: version }] : [];
    return {
      title: "The changes of the what-if",
      events: () => [...change, ...events.map(({ time, ...event }) => event)],
      onApplied: () => {
        if (policy) this.#editor.edit.discard();
        this.#update([]);
      },
    };
  }

  #render() {
    const add = ([name, makeForm]) =>
      html`<button type="button" @click=${() => this.#add(makeForm())}>+ ${name}</button>`;
    const form = html`<h2>Suppose that</h2>
      <form @submit=${(event) => this.#run(event)} @input=${() => this.#update()}>
        <div class="inline">${Object.entries(eventForms(this.#shop, this.#hasMaterials)).map(add)}</div>
        ${repeat(
          this.#eventForms,
          (one) => one,
          (one) => this.#card(one),
        )}
        ${this.#policyCheckbox()}
        <button class="primary" ?disabled=${!this.#eventForms.length && !this.#changes.length}>Try it</button>
      </form>`;
    const hint = html`<p class="muted">
      Add what you want to suppose, and try it. A copy of the shop is planned; the floor sees nothing of it.
    </p>`;
    render(form, byId("what-if-form"));
    const apply = this.#request.result
      ? actionButton("Apply this", () => this.#asAction(), "primary")
      : nothing;
    render([this.#request.view ?? hint, apply], byId("what-if-result"));
  }

  #card(eventForm) {
    const { title } = eventForm;
    const remove = () => this.#update(this.#eventForms.filter((other) => other !== eventForm));
    return html`<div class="event-form" role="group" aria-label=${title}>
      <header>
        <h3>${title}</h3>
        <button type="button" class="link" @click=${remove}>Remove</button>
      </header>
      ${eventForm.fields(this.#shop, () => this.#update())}
    </div>`;
  }

  #policyCheckbox() {
    const { changes } = this.#editor.edit;
    if (!changes.length) return nothing;
    return html`<div class="event-form">
      <label class="choice">
        <input
          type="checkbox"
          .checked=${live(this.#withEdit)}
          @input=${({ target }) => (this.#withEdit = target.checked)}
        />
        With my policy changes, which are not applied
      </label>
      ${changeList(changes)}
    </div>`;
  }

  #run(event) {
    event.preventDefault();
    try {
      const events = this.#eventForms.flatMap((eventForm) => eventForm.events(this.#shop));
      this.#tried = { events, policy: this.#changes.length ? patchOf(this.#changes) : undefined };
      this.#request.run(this.#shop.name, this.#tried);
    } catch (error) {
      this.#request.fail(error.message);
    }
    byId("what-if-result").scrollIntoView({ block: "nearest" });
  }
}
