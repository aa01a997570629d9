// The marks of the time axis: where each day begins, and round times between where there is room.

import {
  HOUR,
  MINUTE,
  SECOND,
  addDays,
  formatClock,
  formatDay,
  localDate,
  readLocalTime,
  zoneName,
} from "../format.js";

const STEPS = [
  ...[1, 5, 15, 30].map((count) => count * SECOND),
  ...[1, 5, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 4, 6].map((count) => count * HOUR),
];
const [DAY_WIDTH, CLOCK_WIDTH, STEP_WIDTH] = [76, 60, 72]; // In pixels.
const [MAX_DAYS, MAX_CACHED] = [400, 2000];
const midnights = new Map();

function midnightOf(date, zone) {
  if (midnights.size > MAX_CACHED) midnights.clear();
  const key = `${zone} ${date}`;
  if (!midnights.has(key)) midnights.set(key, readLocalTime(`${date}T00:00`));
  return midnights.get(key);
}

function daysOf({ from, until }) {
  const [days, zone] = [[], zoneName()];
  for (let date = localDate(from); days.length < MAX_DAYS; date = addDays(date, 1)) {
    const [start, end] = [midnightOf(date, zone), midnightOf(addDays(date, 1), zone)];
    if (start > until) break;
    days.push({ start, end });
  }
  return days;
}

/** Round times on the clock. They count from the day's end, since clocks are changed in the small hours. */
function roundTimes({ start, end }, step, { from, until }) {
  const times = [];
  const last = end - Math.max(1, Math.ceil((end - until) / step)) * step;
  for (let time = last; time > start && time >= from; time -= step) times.unshift(time);
  return times;
}

/** Each mark has its `position`, its `x` and a `label`, which is empty where there is no room for one. */
export function ticksOf(viewport, width) {
  const { scale } = viewport;
  const mark = (time) => ({ time, position: scale.position(time), x: viewport.share(time) * width });
  const days = daysOf(viewport);
  const dayMarks = days
    .filter(({ start, end }) => scale.nextOpen(start) < end)
    .map(({ start }) => mark(scale.nextOpen(start)))
    .filter(({ x }) => x >= 0 && x <= width);
  let labelled = -Infinity;
  for (const day of dayMarks) {
    day.label = day.x - labelled >= DAY_WIDTH ? formatDay(day.time) : "";
    if (day.label) labelled = day.x;
  }
  const step = STEPS.find((one) => (one / viewport.span) * width >= STEP_WIDTH);
  const clockMarks = (step ? days.flatMap((day) => roundTimes(day, step, viewport)) : [])
    .filter((time) => scale.nextOpen(time) === time)
    .map((time) => ({ ...mark(time), label: formatClock(time, step < MINUTE) }))
    .filter(({ x }) => dayMarks.every((day) => Math.abs(day.x - x) >= CLOCK_WIDTH));
  return [...dayMarks, ...clockMarks].sort((a, b) => a.x - b.x);
}
