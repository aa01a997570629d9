// A table that shows its first rows, and more when asked.

import { spellNumber } from "./spelling.js";
import { html, nothing, render, repeat } from "./templates.js";

const PAGE = 50;

export class Listing {
  #container;
  #options;
  #shown = PAGE;

  /** `columns` maps each heading to what makes its cell from an item. `key` tells items apart. */
  constructor(container, options) {
    [this.#container, this.#options] = [container, options];
  }

  show(items, empty) {
    const more = () => {
      this.#shown += 4 * PAGE;
      this.show(items, empty);
    };
    const left = items.length - this.#shown;
    const { columns, key } = this.#options;
    const rows = items.length
      ? table(columns, items.slice(0, this.#shown), key)
      : html`<p class="quiet">${empty}</p>`;
    const button = html`<button class="more" @click=${more}>Show more (${spellNumber(left)} left)</button>`;
    render([rows, left > 0 ? button : nothing], this.#container);
  }
}

/** Rows keep their elements, and so the focus, while others come and go. */
export function table(columns, items, key = (_, place) => place) {
  const row = (item) =>
    html`<tr>
      ${Object.values(columns).map((cell) => html`<td>${cell(item)}</td>`)}
    </tr>`;
  return html`<table>
    <thead>
      <tr>
        ${Object.keys(columns).map((heading) => html`<th scope="col">${heading}</th>`)}
      </tr>
    </thead>
    <tbody>
      ${repeat(items, key, row)}
    </tbody>
  </table>`;
}
