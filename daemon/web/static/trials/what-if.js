// The what-if view: suppose events, perhaps under an edited policy, and see what would change.

import { patchOf } from "../policy/edit.js";
import { changeList } from "../policy/versions.js";
import { byId, html, live, nothing, render, repeat } from "../templates.js";
import { KINDS } from "./suppositions.js";
import { Trial } from "./trial.js";

export class WhatIf {
  #editor;
  #floor;
  #suppositions = [];
  #withEdit = true;
  #trial = new Trial(() => this.#render());

  constructor(editor) {
    this.#editor = editor;
  }

  show(floor) {
    const another = floor.shop !== this.#floor?.shop;
    this.#floor = floor;
    if (another) this.#suppose([]);
    else this.#render();
  }

  /** Any change to the question outdates its answer. */
  #suppose(suppositions = this.#suppositions) {
    this.#suppositions = suppositions;
    this.#trial.clear();
    this.#render();
  }

  get #changes() {
    return this.#withEdit ? this.#editor.edit.changes : [];
  }

  #render() {
    const add = (Kind) =>
      html`<button type="button" @click=${() => this.#suppose([...this.#suppositions, new Kind()])}>
        + ${Kind.title}
      </button>`;
    const form = html`<h2>Suppose that</h2>
      <form @submit=${(event) => this.#run(event)} @input=${() => this.#suppose()}>
        <div class="inline">${KINDS.map(add)}</div>
        ${repeat(
          this.#suppositions,
          (one) => one,
          (one) => this.#card(one),
        )}
        ${this.#editChoice()}
        <button class="primary" ?disabled=${!this.#suppositions.length && !this.#changes.length}>
          Try it
        </button>
      </form>`;
    const invitation = html`<p class="quiet">
      Add what you want to suppose, and try it. A copy of the shop is planned; the floor sees nothing of it.
    </p>`;
    render(form, byId("suppositions"));
    render(this.#trial.view ?? invitation, byId("supposed"));
  }

  #card(supposition) {
    const { title } = supposition.constructor;
    const remove = () => this.#suppose(this.#suppositions.filter((other) => other !== supposition));
    return html`<div class="supposition" role="group" aria-label=${title}>
      <header>
        <h3>${title}</h3>
        <button type="button" class="link" @click=${remove}>Remove</button>
      </header>
      ${supposition.fields(
        this.#floor.machines.map(({ id }) => id),
        () => this.#suppose(),
      )}
    </div>`;
  }

  #editChoice() {
    const { changes } = this.#editor.edit;
    if (!changes.length) return nothing;
    return html`<div class="supposition">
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
      const events = this.#suppositions.flatMap((supposition) => supposition.events(this.#floor.now));
      this.#trial.run(this.#floor.shop, {
        events,
        policy: this.#changes.length ? patchOf(this.#changes) : undefined,
      });
    } catch (error) {
      this.#trial.fail(error.message);
    }
    byId("supposed").scrollIntoView({ block: "nearest" });
  }
}
