// Every part of the page is a lit-html template, which enters values as text and never as markup.

import { html } from "./vendor/lit-html-3.3.3/lit-html.js";

export { html, nothing, render } from "./vendor/lit-html-3.3.3/lit-html.js";
export { live } from "./vendor/lit-html-3.3.3/directives/live.js";
export { repeat } from "./vendor/lit-html-3.3.3/directives/repeat.js";

export const byId = (id) => document.getElementById(id);

/** A button that looks like a link. */
export const link = (text, action) =>
  html`<button type="button" class="link" @click=${action}>${text}</button>`;
