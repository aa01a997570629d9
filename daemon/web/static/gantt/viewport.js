// The stretch of time that the chart shows.

import { DAY, HOUR, SECOND } from "../spelling.js";

const [SHORTEST, LONGEST] = [10 * SECOND, 120 * DAY];
const PAST = 0.25; // The share of the chart that lies before the present.
const TYPICAL_BAR = 56; // In pixels: room for a job's name.

const bounded = (span) => Math.min(LONGEST, Math.max(SHORTEST, span));

/** It follows the present until it is moved. */
export class Viewport {
  now = Date.now();
  #span;
  #from;

  get span() {
    return this.#span ?? 4 * HOUR;
  }

  get following() {
    return this.#from === undefined;
  }

  get from() {
    return this.#from ?? this.now - PAST * this.span;
  }

  get until() {
    return this.from + this.span;
  }

  /** Unless a span is chosen, choose one in which the usual operation can be read. */
  suit(operations, width) {
    if (this.#span !== undefined || !width) return;
    const spans = [...operations]
      .map(({ start, end }) => end - start)
      .filter(Boolean)
      .sort((a, b) => a - b);
    if (spans.length) this.#span = bounded((spans[spans.length >> 1] * width) / TYPICAL_BAR);
  }

  follow() {
    this.#from = undefined;
  }

  /** Move later by a share of the span. */
  pan(share) {
    this.#from = this.from + share * this.span;
  }

  /** Magnify around a share of the width; by default around the present, or else the middle. */
  zoom(factor, around) {
    const span = bounded(this.span / factor);
    if (around !== undefined || !this.following)
      this.#from = this.from + (around ?? 0.5) * (this.span - span);
    this.#span = span;
  }

  frame(start, end) {
    this.#span = bounded(1.1 * (end - start));
    this.#from = (start + end - this.#span) / 2;
  }

  /** Move only if the period is not in sight. */
  reveal(start, end) {
    const seen = Math.min(end, this.until) - Math.max(start, this.from);
    if (seen < Math.min(end - start, this.span / 2)) this.#from = start - PAST * this.span;
  }
}
