// Every part of the page is a lit-html template, which enters values as text and never as markup.

import { html, nothing } from "./vendor/lit-html-3.3.3/lit-html.js";

export { html, nothing, render } from "./vendor/lit-html-3.3.3/lit-html.js";
export { live } from "./vendor/lit-html-3.3.3/directives/live.js";
export { repeat } from "./vendor/lit-html-3.3.3/directives/repeat.js";

export const byId = (id) => document.getElementById(id);

/** A button that looks like a link. */
export const link = (text, action) =>
  html`<button type="button" class="link" @click=${action}>${text}</button>`;

/** A link to a view, and to a job, machine or search in it. */
export const viewLink = (text, view, subject) =>
  html`<a href="#${view}/${encodeURIComponent(subject)}">${text}</a>`;

/** A time or a number, which is not to be broken over lines. */
export const unbroken = (text) => html`<span class="unbroken">${text}</span>`;

/** The first items of a list, and folded away all the others. */
export function foldedItems(items, item, first) {
  const rest = html`<li>
    <details>
      <summary>${items.length - first} more</summary>
      <ul>
        ${items.slice(first).map(item)}
      </ul>
    </details>
  </li>`;
  return [items.slice(0, first).map(item), items.length > first ? rest : nothing];
}
