// The what-if view: enter events, perhaps under an edited policy, and see what would change.

import { patchOf } from "../policy/proposal.js";
import { changeList } from "../policy/versions.js";
import { byId, html, live, nothing, render, repeat } from "../templates.js";
import { EVENT_FORMS } from "./event-forms.js";
import { WhatIfRequest } from "./request.js";

export class WhatIfView {
  #editor;
  #shop;
  #eventForms = [];
  #withEdit = true;
  #request = new WhatIfRequest(() => this.#render());

  constructor(editor) {
    this.#editor = editor;
  }

  show(shop) {
    const another = shop.name !== this.#shop?.name;
    this.#shop = shop;
    if (another) this.#update([]);
    else this.#render();
  }

  /** Any change to the request outdates its result. */
  #update(eventForms = this.#eventForms) {
    this.#eventForms = eventForms;
    this.#request.clear();
    this.#render();
  }

  get #changes() {
    return this.#withEdit ? this.#editor.edit.changes : [];
  }

  #render() {
    const add = (EventForm) =>
      html`<button type="button" @click=${() => this.#update([...this.#eventForms, new EventForm()])}>
        + ${EventForm.title}
      </button>`;
    const form = html`<h2>Suppose that</h2>
      <form @submit=${(event) => this.#run(event)} @input=${() => this.#update()}>
        <div class="inline">${EVENT_FORMS.map(add)}</div>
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
    render(this.#request.view ?? hint, byId("what-if-result"));
  }

  #card(eventForm) {
    const { title } = eventForm.constructor;
    const machineIds = this.#shop.machines.map(({ id }) => id);
    const remove = () => this.#update(this.#eventForms.filter((other) => other !== eventForm));
    return html`<div class="event-form" role="group" aria-label=${title}>
      <header>
        <h3>${title}</h3>
        <button type="button" class="link" @click=${remove}>Remove</button>
      </header>
      ${eventForm.fields(machineIds, () => this.#update())}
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
      const events = this.#eventForms.flatMap((eventForm) => eventForm.events(this.#shop.now));
      this.#request.run(this.#shop.name, {
        events,
        policy: this.#changes.length ? patchOf(this.#changes) : undefined,
      });
    } catch (error) {
      this.#request.fail(error.message);
    }
    byId("what-if-result").scrollIntoView({ block: "nearest" });
  }
}
