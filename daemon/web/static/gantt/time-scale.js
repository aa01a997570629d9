// Where a time lies along the chart. Closed time is folded: it takes only a little of the axis.

import { HOUR, MINUTE } from "../format.js";

const FOLDED_LENGTH = 30 * MINUTE;
const MIN_FOLD = 2 * HOUR; // Shorter breaks are shown as they are.

/** The number of leading items for which `test` holds. */
function bisect(items, test) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

function intersection(first, second) {
  const common = [];
  for (let [i, j] = [0, 0]; i < first.length && j < second.length; first[i].end < second[j].end ? i++ : j++) {
    const [start, end] = [Math.max(first[i].start, second[j].start), Math.min(first[i].end, second[j].end)];
    if (start < end) common.push({ start, end });
  }
  return common;
}

/** The times in which all machines with a calendar are closed, unless folding would hide an operation. */
export function closedTime({ machines }) {
  const calendars = [...new Set(machines.filter(({ calendar }) => calendar).map(({ breaks }) => breaks))];
  if (!calendars.length) return [];
  const closed = calendars.reduce(intersection).filter(({ start, end }) => end - start >= MIN_FOLD);
  const inUse = new Set();
  for (const { start, end } of machines.flatMap(({ work }) => work)) {
    const period = closed[bisect(closed, (one) => one.start <= start) - 1];
    if (period && start < end && end <= period.end) inUse.add(period);
  }
  return closed.filter((period) => !inUse.has(period));
}

/** A position is a time less all that is folded away before it. */
export class TimeScale {
  #folds = [];

  constructor(periods = []) {
    let removed = 0;
    for (const { start, end } of periods) {
      this.#folds.push({ start, end, position: start - removed });
      removed += end - start - FOLDED_LENGTH;
    }
  }

  #lastFrom(time) {
    return this.#folds[bisect(this.#folds, ({ start }) => start <= time) - 1];
  }

  position(time) {
    const fold = this.#folds.length && this.#lastFrom(time);
    if (!fold) return time;
    const share = Math.min(1, (time - fold.start) / (fold.end - fold.start));
    return fold.position + share * FOLDED_LENGTH + Math.max(0, time - fold.end);
  }

  time(position) {
    const fold = this.#folds[bisect(this.#folds, (one) => one.position <= position) - 1];
    if (!fold) return position;
    const past = position - fold.position;
    return (
      fold.start +
      Math.min(1, past / FOLDED_LENGTH) * (fold.end - fold.start) +
      Math.max(0, past - FOLDED_LENGTH)
    );
  }

  /** The time itself, or the end of the fold that it is in. */
  nextOpen(time) {
    return Math.max(time, this.#lastFrom(time)?.end ?? time);
  }
}
