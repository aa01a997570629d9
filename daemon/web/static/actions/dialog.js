// The dialog in which a form becomes events: with who and why, and a preview where other orders may move.
//
// A form has a `title`, and makes `events(shop)`. It may have `fields(shop, onChange)`, something to
// `prepare(shop)` first, and something to do `onApplied`. One that `movesOthers` is previewed before it is
// applied, and at once if it `isFilledIn`.

import { authEvents, saveToken } from "../api.js";
import { SECOND, formatNumber } from "../format.js";
import { byId, foldedItems, html, nothing, render } from "../templates.js";
import { WhatIfRequest } from "../what-if/request.js";
import { fieldRow, input } from "./fields.js";
import { randomName, sendEvents } from "./send.js";

const [CONFIRMATION_TIME, FIRST_MESSAGES] = [6 * SECOND, 5];

const messages = (texts, tone) =>
  html`<ul>
    ${foldedItems(texts, (text) => html`<li class=${tone}>${text}</li>`, FIRST_MESSAGES)}
  </ul>`;

/** Emits `applied` when events were sent. */
class ActionDialog extends EventTarget {
  /** The latest state of the shop, if there is one. */
  shop;
  #element = byId("action");
  #preview = new WhatIfRequest(() => this.#render());
  #action;
  #confirmationTimer;

  constructor() {
    super();
    this.#element.addEventListener("close", () => {
      if (this.#element.open) return;
      this.#action = undefined;
      render(nothing, this.#element);
    });
    authEvents.addEventListener("unauthorised", () => {
      if (this.#action) this.#action.needsToken = true;
    });
  }

  /** The events go to the shop that is shown now, unless the form has a `shopName`. */
  async open(form) {
    const signature = { author: localStorage.getItem("author") ?? "", reason: form.reason ?? "" };
    const action = { form, signature, shop: this.shop, shopName: form.shopName ?? this.shop.name };
    try {
      await form.prepare?.(action.shop);
    } catch (error) {
      return this.#confirm(`That cannot be done now: ${error.message}`);
    }
    this.#action = action;
    render(nothing, this.#element);
    this.#changed();
    this.#element.showModal();
    if (!form.fields) this.#element.querySelector(signature.author ? ".primary" : "input").focus();
    if (form.isFilledIn) this.#submit(false);
  }

  /** Until the fields change, the events keep their ids, so that sending them again is safe. */
  #changed() {
    Object.assign(this.#action, { id: randomName(), status: undefined });
    this.#preview.clear();
    this.#render();
  }

  #render() {
    if (!this.#action) return;
    const { form, shop, status } = this.#action;
    const changed = () => this.#changed();
    const submit = (event) => {
      event.preventDefault();
      this.#submit(event.submitter?.value === "apply");
    };
    render(
      html`<form @submit=${submit}>
        <h2 id="action-title">${form.title}</h2>
        <div class="fields" @input=${changed}>${form.fields?.(shop, changed)}</div>
        <div class="preview" aria-live="polite">${this.#preview.view}</div>
        <footer>
          <div role="alert">${status}</div>
          ${this.#action.isApplied ? this.#closeButton("Close") : this.#controls()}
        </footer>
      </form>`,
      this.#element,
    );
  }

  #closeButton(name) {
    return html`<button type="button" @click=${() => this.#element.close()}>${name}</button>`;
  }

  #controls() {
    const { form, signature, needsToken, isSending } = this.#action;
    const awaitsPreview = form.movesOthers && !this.#preview.result;
    const preview = html`<button class="primary" formnovalidate ?disabled=${this.#preview.isRunning}>
      Preview
    </button>`;
    return html`${fieldRow(
      input("Who", signature, "author", { type: "text" }),
      input("Why", signature, "reason", { type: "text", required: false }),
      needsToken ? input("Token", this.#action, "token", { type: "password" }) : nothing,
    )}
    ${fieldRow(
      awaitsPreview ? preview : nothing,
      html`<button value="apply" class=${awaitsPreview ? "" : "primary"} ?disabled=${isSending}>
        ${awaitsPreview ? "Apply without a preview" : "Apply"}
      </button>`,
      this.#closeButton("Cancel"),
    )}`;
  }

  async #submit(shouldApply) {
    const action = this.#action;
    const fields = [...this.#element.querySelectorAll(".fields input")];
    if (action.isSending || !fields.every((field) => field.reportValidity())) return;
    if (action.token) saveToken(action.token);
    Object.assign(action, { token: "", needsToken: false, status: undefined });
    try {
      const events = action.form.events(action.shop);
      await (shouldApply ? this.#apply(action, events) : this.#preview.run(action.shopName, { events }));
    } catch (error) {
      const prefix = error.isUncertain ? "Not confirmed, and safe to apply again" : "Not applied";
      action.status = messages([`${prefix}: ${error.message}`], "alarm");
    }
    action.isSending = false;
    this.#render();
  }

  async #apply(action, events) {
    const { form, signature, shopName: shop, id } = action;
    localStorage.setItem("author", signature.author.trim());
    Object.assign(action, { isSending: true, status: html`<progress></progress> Sending…` });
    this.#render();
    const { applied, rejections, warnings } = await sendEvents(
      events.map((event, place) => ({ ...event, ...signature, shop, id: `dashboard-${id}-${place + 1}` })),
    );
    action.isApplied = !rejections.length;
    const share = applied ? `Only ${formatNumber(applied)} of ${formatNumber(events.length)}` : "Not";
    action.status = action.isApplied
      ? html`Applied, with warnings: ${messages(warnings, "notice")}`
      : html`<b class="alarm">${share} applied:</b> ${messages(rejections, "alarm")}`;
    if (action.isApplied) form.onApplied?.();
    this.dispatchEvent(new Event("applied"));
    if (action !== this.#action) this.#confirm(action.isApplied ? `Applied: ${form.title}` : action.status);
    else if (action.isApplied && !warnings.length) {
      this.#element.close();
      this.#confirm(`Applied: ${form.title}`);
    }
  }

  #confirm(content) {
    render(html`<div>${content}</div>`, byId("confirmation"));
    clearTimeout(this.#confirmationTimer);
    this.#confirmationTimer = setTimeout(() => render(nothing, byId("confirmation")), CONFIRMATION_TIME);
  }
}

export const actionDialog = new ActionDialog();

/** A button that opens the form which `makeForm` gives. */
export const actionButton = (name, makeForm, style = "") =>
  html`<button type="button" class="action ${style}" @click=${() => actionDialog.open(makeForm())}>
    ${name}
  </button>`;
