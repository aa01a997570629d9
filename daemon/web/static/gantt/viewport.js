// The stretch of time that the chart shows.

import { DAY, HOUR, SECOND } from "../format.js";
import { TimeScale } from "./time-scale.js";

const [MIN_SPAN, DEFAULT_SPAN, MAX_SPAN] = [10 * SECOND, 4 * HOUR, 120 * DAY];
const PAST_SHARE = 0.25; // The share of the chart that lies before the present.
const FIT_MARGIN = 1.1;
const TYPICAL_BAR_WIDTH = 56; // In pixels: room for a job's name.

const clampSpan = (span) => Math.min(MAX_SPAN, Math.max(MIN_SPAN, span));

/** It follows the present until it is moved. Its `span` and its `start` are along its `scale`. */
export class Viewport {
  now = Date.now();
  scale = new TimeScale();
  #span;
  #from;

  get span() {
    return this.#span ?? DEFAULT_SPAN;
  }

  get following() {
    return this.#from === undefined;
  }

  get start() {
    return this.following
      ? this.scale.position(this.now) - PAST_SHARE * this.span
      : this.scale.position(this.#from);
  }

  #startAt(position) {
    this.#from = this.scale.time(position);
  }

  get from() {
    return this.timeAt(0);
  }

  get until() {
    return this.timeAt(1);
  }

  /** The time at a share of the width, and the reverse. */
  timeAt(share) {
    return this.scale.time(this.start + share * this.span);
  }

  share(time) {
    return (this.scale.position(time) - this.start) / this.span;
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
    this.#startAt(this.start + share * this.span);
  }

  /** Magnify around a share of the width; by default around the present, or else the middle. */
  zoom(factor, around) {
    const span = clampSpan(this.span / factor);
    if (around !== undefined || !this.following)
      this.#startAt(this.start + (around ?? 0.5) * (this.span - span));
    this.#span = span;
  }

  fit(from, until) {
    const [start, end] = [this.scale.position(from), this.scale.position(until)];
    this.#span = clampSpan(FIT_MARGIN * (end - start));
    this.#startAt((start + end - this.#span) / 2);
  }

  /** Move only if the period is not visible. */
  reveal(start, end) {
    const [left, right] = [this.share(start), this.share(end)];
    if (Math.min(right, 1) - Math.max(left, 0) < Math.min(right - left, 0.5)) this.pan(left - PAST_SHARE);
  }
}
