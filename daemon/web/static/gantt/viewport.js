// The stretch of time that the chart shows.

import { DAY, HOUR, SECOND } from "../format.js";

const [MIN_SPAN, DEFAULT_SPAN, MAX_SPAN] = [10 * SECOND, 4 * HOUR, 120 * DAY];
const PAST_SHARE = 0.25; // The share of the chart that lies before the present.
const FIT_MARGIN = 1.1;
const TYPICAL_BAR_WIDTH = 56; // In pixels: room for a job's name.

const clampSpan = (span) => Math.min(MAX_SPAN, Math.max(MIN_SPAN, span));

/** It follows the present until it is moved. */
export class Viewport {
  now = Date.now();
  #span;
  #from;

  get span() {
    return this.#span ?? DEFAULT_SPAN;
  }

  get following() {
    return this.#from === undefined;
  }

  get from() {
    return this.#from ?? this.now - PAST_SHARE * this.span;
  }

  get until() {
    return this.from + this.span;
  }

  /** Unless a span is chosen, choose one in which the usual operation can be read. */
  chooseSpan(operations, width) {
    if (this.#span !== undefined || !width) return;
    const durations = [...operations]
      .map(({ start, end }) => end - start)
      .filter(Boolean)
      .sort((a, b) => a - b);
    const median = durations[Math.floor(durations.length / 2)];
    if (durations.length) this.#span = clampSpan((median * width) / TYPICAL_BAR_WIDTH);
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
    const span = clampSpan(this.span / factor);
    if (around !== undefined || !this.following)
      this.#from = this.from + (around ?? 0.5) * (this.span - span);
    this.#span = span;
  }

  fit(start, end) {
    this.#span = clampSpan(FIT_MARGIN * (end - start));
    this.#from = (start + end - this.#span) / 2;
  }

  /** Move only if the period is not visible. */
  reveal(start, end) {
    const visible = Math.min(end, this.until) - Math.max(start, this.from);
    if (visible < Math.min(end - start, this.span / 2)) this.#from = start - PAST_SHARE * this.span;
  }
}
