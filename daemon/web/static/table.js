// Tables, and a paged one that shows more rows when asked.

import { formatNumber } from "./format.js";
import { html, nothing, render, repeat } from "./templates.js";

const [FIRST_ROWS, MORE_ROWS] = [50, 200];

export class PagedTable {
  #container;
  #options;
  #shown = FIRST_ROWS;

  /** `columns` maps each heading to what makes its cell from an item. `key` tells items apart. */
  constructor(container, options) {
    [this.#container, this.#options] = [container, options];
  }

  show(items, empty) {
    const more = () => {
      this.#shown += MORE_ROWS;
      this.show(items, empty);
    };
    const left = items.length - this.#shown;
    const { columns, key } = this.#options;
    const rows = items.length
      ? table(columns, items.slice(0, this.#shown), key)
      : html`<p class="muted">${empty}</p>`;
    const button = html`<button class="more" @click=${more}>Show more (${formatNumber(left)} left)</button>`;
    render([rows, left > 0 ? button : nothing], this.#container);
  }
}

/** Rows keep their elements, and so the focus, while others come and go. */
export function table(columns, items, key = (_, index) => index) {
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
