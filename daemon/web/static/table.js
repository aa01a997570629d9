// Tables, and a paged one that shows more rows when asked, sorts them, and prints them all.

import { compareNaturally, formatNumber } from "./format.js";
import { html, nothing, render, repeat } from "./templates.js";

const [FIRST_ROWS, MORE_ROWS] = [50, 200];

const compare = (a, b) => (typeof a === "string" ? compareNaturally(a, b) : a < b ? -1 : Number(a > b));

export class PagedTable {
  #container;
  #options;
  #shown;
  #sorting;
  #content = { items: [] };
  #isPrinting = false;

  /**
   * `columns` maps each heading to what makes its cell from an item, and `sortKeys` some of them to what
   * the rows can be sorted by, at first by `sortedBy`. `key` tells items apart.
   */
  constructor(container, options) {
    [this.#container, this.#options] = [container, options];
    this.#shown = options.firstRows ?? FIRST_ROWS;
    this.#sorting = { heading: options.sortedBy, sign: 1 };
    for (const name of ["beforeprint", "afterprint"]) {
      addEventListener(name, () => {
        this.#isPrinting = name === "beforeprint" && container.checkVisibility();
        this.#render();
      });
    }
  }

  /** All items in the order of the rows. Those with nothing to sort by come last. */
  get sorted() {
    const [{ items }, { heading, sign }] = [this.#content, this.#sorting];
    const sortKey = this.#options.sortKeys?.[heading];
    if (!sortKey) return items;
    const { known = [], unknown = [] } = Object.groupBy(items, (item) =>
      sortKey(item) === undefined ? "unknown" : "known",
    );
    return [...known.sort((a, b) => sign * compare(sortKey(a), sortKey(b))), ...unknown];
  }

  /** `options` replace those that the table has. */
  show(items, empty, options = {}) {
    [this.#content, this.#options] = [
      { items, empty },
      { ...this.#options, ...options },
    ];
    this.#render();
  }

  #render() {
    const { items, empty } = this.#content;
    const shown = this.#isPrinting ? items.length : this.#shown;
    const more = () => {
      this.#shown += MORE_ROWS;
      this.#render();
    };
    const { columns, key } = this.#options;
    const rows = items.length
      ? table(columns, this.sorted.slice(0, shown), key, (heading) => this.#headingCell(heading))
      : html`<p class="muted">${empty}</p>`;
    const left = items.length - shown;
    const button = html`<button class="more" @click=${more}>Show more (${formatNumber(left)} left)</button>`;
    render([rows, left > 0 ? button : nothing], this.#container);
  }

  #headingCell(heading) {
    if (!this.#options.sortKeys?.[heading]) return headingCell(heading);
    const sign = heading === this.#sorting.heading ? this.#sorting.sign : 0;
    const sort = () => {
      this.#sorting = { heading, sign: -sign || 1 };
      this.#render();
    };
    return html`<th scope="col" aria-sort=${sign ? (sign > 0 ? "ascending" : "descending") : nothing}>
      <button class="sort" @click=${sort}>${heading}</button>
    </th>`;
  }
}

const headingCell = (heading) => html`<th scope="col">${heading}</th>`;

/** Rows keep their elements, and so the focus, while others come and go. */
export function table(columns, items, key = (_, index) => index, heading = headingCell) {
  const row = (item) =>
    html`<tr>
      ${Object.values(columns).map((cell) => html`<td>${cell(item)}</td>`)}
    </tr>`;
  return html`<table>
    <thead>
      <tr>
        ${Object.keys(columns).map((name) => heading(name))}
      </tr>
    </thead>
    <tbody>
      ${repeat(items, key, row)}
    </tbody>
  </table>`;
}
