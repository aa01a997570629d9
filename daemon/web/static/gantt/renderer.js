// Draws one frame of the chart. Only the visible rows and times cost anything.

import { formatClock, formatDay, formatTime } from "../format.js";
import { colour } from "../theme.js";
import { ROW_HEIGHT, Shapes } from "./shapes.js";

export const AXIS_HEIGHT = 44; // The height of the times and of the tags beneath them.
const [TIMES_Y, TAGS_Y] = [AXIS_HEIGHT - 29, AXIS_HEIGHT - 8]; // The middles of those two lines.
const DASHES = { freeze: [5, 4], due: [2, 3] };

const vertical = (x, top, bottom) => [
  [x, top],
  [x, bottom],
];

/** The longest part of an operation that no stop covers. */
function longestUncovered({ start, end }, stops) {
  let [best, from] = [[start, start], start];
  for (const stop of [...stops.filter((one) => one.start < end && one.end > start), { start: end, end }]) {
    if (stop.start - from > best[1] - best[0]) best = [from, stop.start];
    from = Math.max(from, stop.end);
  }
  return best;
}

export class Renderer {
  /** The scene is the chart's, with its `width`, `height` and `scroll`. */
  constructor(context, scene) {
    Object.assign(this, scene, { context, shapes: new Shapes(context) });
    [this.from, this.until] = [scene.viewport.from, scene.viewport.until];
  }

  /** What is far from sight is put just outside it, so that labels begin in sight. */
  x(time) {
    const x = Math.round(((time - this.from) / (this.until - this.from)) * this.width);
    return Math.min(this.width + 10, Math.max(-2, x));
  }

  top(row) {
    return AXIS_HEIGHT + row * ROW_HEIGHT - this.scroll;
  }

  draw() {
    const { shapes, context, shop } = this;
    const [rows, markers] = [this.#visibleRows(), this.#markers()];
    shapes.clip(AXIS_HEIGHT, this.width, this.height);
    shapes.fillWith(colour("frozen"));
    context.fillRect(this.x(shop.now), AXIS_HEIGHT, this.x(shop.freeze) - this.x(shop.now), this.height);
    rows.forEach((row) => this.#drawBars(row));
    for (const { x, foreground, dash } of markers)
      shapes.line(foreground, vertical(x, 0, this.height), { dash });
    rows.forEach((row) => this.#drawLabels(row));
    if (this.selection.job) this.#drawRoute(this.selection);
    shapes.unclip();
    if (shop.now < this.from || shop.now > this.until)
      shapes.tag(formatDay(this.from), "text", "card", 0, TAGS_Y);
    markers.forEach((marker) => this.#drawTag(marker));
  }

  #drawTag({ x, text, foreground, dash, before, middle = TAGS_Y }) {
    this.shapes.line(foreground, vertical(x, middle, AXIS_HEIGHT), { dash });
    const width = this.shapes.tagWidth(text);
    const left = before ? Math.max(0, x + 1 - width) : Math.min(this.width - width, x - 1);
    this.shapes.tag(text, "card", foreground, left, middle);
  }

  #visibleRows() {
    const first = Math.max(0, Math.floor(this.scroll / ROW_HEIGHT));
    const isVisible = ({ start, end }) => end > this.from && start < this.until;
    return this.rows
      .slice(first, first + Math.ceil(this.height / ROW_HEIGHT))
      .map(({ work, breaks, downtime }, index) => ({
        top: this.top(first + index),
        work: work.filter(({ setupStart, leave }) => leave >= this.from && setupStart <= this.until),
        breaks: breaks.filter(isVisible),
        downtime: downtime.filter(isVisible),
      }));
  }

  /** The vertical lines. A tag lies `before` its line or after it. */
  #markers() {
    const { now, freeze, loadedFrom } = this.shop;
    const due = this.selection.job?.due;
    return [
      { time: loadedFrom, text: "Earlier work is not loaded", foreground: "muted", before: true },
      freeze > now && { time: freeze, text: "Freeze", foreground: "work", dash: DASHES.freeze },
      { time: now, text: `Now ${formatClock(now)}`, foreground: "text", before: true },
      due !== undefined && {
        time: due,
        text: `Due ${formatClock(due)}`,
        foreground: "late",
        dash: DASHES.due,
        middle: TIMES_Y,
      },
    ]
      .filter((marker) => marker && this.from <= marker.time && marker.time <= this.until)
      .map((marker) => ({ ...marker, x: this.x(marker.time) }));
  }

  #drawBars({ top, work, breaks, downtime }) {
    const { shapes, context } = this;
    shapes.fillWith(colour("gridline"));
    context.fillRect(0, top + ROW_HEIGHT - 1, this.width, 1);
    for (const operation of work) {
      const { job, state, setupStart, start, end, leave } = operation;
      shapes.fade(!this.highlight(operation));
      const [left, right] = [this.x(start), this.x(end)];
      shapes.occupied("setup", this.x(setupStart), left, top);
      shapes.occupied("blocked", right, this.x(leave), top);
      shapes.work(state, Boolean(job.lateness) && state !== "finished", left, right, top);
    }
    shapes.flush();
    shapes.fade(false);
    for (const { start, end } of breaks) shapes.stop("closed", this.x(start), this.x(end), top);
    for (const { start, end } of downtime) shapes.stop("down", this.x(start), this.x(end), top);
  }

  #drawLabels({ top, work, breaks, downtime }) {
    const { shapes } = this;
    const stops = [...breaks, ...downtime].sort((a, b) => a.start - b.start);
    const wide = work.filter(({ start, end }) => shapes.hasRoom(this.x(start), this.x(end)));
    for (const operation of wide) {
      const [start, end] = longestUncovered(operation, stops);
      const solid = ["committed", "running"].includes(operation.state);
      const foreground = this.highlight(operation) ? (solid ? "card" : "text") : solid ? "text" : "muted";
      shapes.label(operation.job.id, foreground, this.x(start), this.x(end), top);
    }
    for (const { start, end } of downtime) {
      const texts = [end === Infinity ? "Down, no end known" : `Down until ${formatTime(end)}`, "Down"];
      const text = texts.find((candidate) => shapes.tagWidth(candidate) + 8 < this.x(end) - this.x(start));
      if (text) shapes.tag(text, "alarm", "card", this.x(start) + 5, top + ROW_HEIGHT / 2);
    }
  }

  /** Lines along the selected job's route, between the rows, and an outline around the selected operation. */
  #drawRoute({ job, operation }) {
    const tops = new Map(this.rows.map(({ id }, row) => [id, this.top(row)]));
    const route = job.operations.filter(({ machine }) => tops.has(machine));
    for (const [index, next] of route.slice(1).entries()) {
      const [left, right] = [this.x(route[index].leave), this.x(next.start)];
      const [from, to] = [tops.get(route[index].machine), tops.get(next.machine)];
      const lane = from < to ? to - 0.5 : to + ROW_HEIGHT - 0.5;
      const points = [
        ...vertical(left, from + ROW_HEIGHT / 2, lane),
        ...vertical(right, lane, to + ROW_HEIGHT / 2),
      ];
      if (left <= right) this.shapes.line("text", points, { width: 1 });
    }
    if (route.includes(operation))
      this.shapes.outline(this.x(operation.start), this.x(operation.end), tops.get(operation.machine));
  }
}
