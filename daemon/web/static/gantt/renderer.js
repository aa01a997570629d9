// Draws one frame of the chart. Only the visible rows and times cost anything.

import { describeResources } from "../descriptions.js";
import { formatClock, formatDay, formatDue, formatTime } from "../format.js";
import { colour } from "../theme.js";
import { laneTop } from "./rows.js";
import { ROW_HEIGHT, Shapes } from "./shapes.js";

export const AXIS_HEIGHT = 44; // The height of the times and of the tags beneath them.
const [TIMES_Y, TAGS_Y] = [AXIS_HEIGHT - 29, AXIS_HEIGHT - 8]; // The middles of those two lines.
const DASHES = { freeze: [5, 4], due: [2, 3] };
const [MIN_LABELLED_LANE, MIN_FREEZE_WIDTH] = [18, 3];
const MIN_DETAILED_WIDTH = 16; // Where the usual bar is narrower, all are plain, and include their setups.

const vertical = (x, top, bottom) => [
  [x, top],
  [x, bottom],
];

export class Renderer {
  /** The scene is the chart's, with its `width`, `height`, `scroll`, stacked `rows` and any `drag`. */
  constructor(context, scene) {
    const { from, until, start, span, scale } = scene.viewport;
    Object.assign(this, scene, { context, shapes: new Shapes(context), from, until, start, span, scale });
  }

  /** What is far from sight is put just outside it, so that labels begin in sight. */
  x(time) {
    const x = Math.round(((this.scale.position(time) - this.start) / this.span) * this.width);
    return Math.min(this.width + 10, Math.max(-2, x));
  }

  /** A row with its `top` on the canvas. */
  #onCanvas(row) {
    return { ...row, top: AXIS_HEIGHT + row.top - this.scroll };
  }

  #rowOf(machine) {
    const row = this.rows.find((one) => one.machine.id === machine);
    return row && this.#onCanvas(row);
  }

  draw() {
    const { shapes, context, shop } = this;
    const [rows, markers] = [this.#visibleRows(), this.#markers()];
    shapes.clip(AXIS_HEIGHT, this.width, this.height);
    shapes.fillWith(colour("frozen"));
    context.fillRect(this.x(shop.now), AXIS_HEIGHT, this.x(shop.freeze) - this.x(shop.now), this.height);
    shapes.isPlain = this.#meanWidth(rows) < MIN_DETAILED_WIDTH;
    rows.forEach((row) => this.#drawBars(row));
    for (const { x, foreground, dash } of markers)
      shapes.line(foreground, vertical(x, 0, this.height), { dash });
    rows.forEach((row) => this.#drawLabels(row));
    if (this.selection.job) this.#drawRoute(this.selection);
    if (this.drag?.target) this.#drawDrag(this.drag);
    shapes.unclip();
    if (shop.now < this.from || shop.now > this.until)
      shapes.tag(formatDay(this.from), "text", "card", 0, TAGS_Y);
    markers.forEach((marker) => this.#drawTag(marker));
  }

  #meanWidth(rows) {
    const work = rows.flatMap((row) => row.work);
    return work.reduce((sum, { start, end }) => sum + this.x(end) - this.x(start), 0) / work.length;
  }

  #drawTag({ x, text, foreground, dash, before, middle = TAGS_Y }) {
    this.shapes.line(foreground, vertical(x, middle, AXIS_HEIGHT), { dash });
    const width = this.shapes.tagWidth(text);
    const left = before ? Math.max(0, x + 1 - width) : Math.min(this.width - width, x - 1);
    this.shapes.tag(text, "card", foreground, left, middle);
  }

  #visibleRows() {
    const isVisible = ({ start, end }) => end > this.from && start < this.until;
    return this.rows
      .filter(({ top, height }) => top + height > this.scroll && top < this.scroll + this.height)
      .map(({ machine: { work, breaks, downtime }, ...row }) => ({
        ...this.#onCanvas(row),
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
      this.x(freeze) > this.x(now) + MIN_FREEZE_WIDTH && {
        time: freeze,
        text: "Freeze",
        foreground: "work",
        dash: DASHES.freeze,
      },
      { time: now, text: `Now ${formatClock(now)}`, foreground: "text", before: true },
      due !== undefined && {
        time: due,
        text: `Due ${formatDue(due)}`,
        foreground: "late",
        dash: DASHES.due,
        middle: TIMES_Y,
      },
    ]
      .filter((marker) => marker && this.from <= marker.time && marker.time <= this.until)
      .map((marker) => ({ ...marker, x: this.x(marker.time) }));
  }

  #drawBars(row) {
    const [{ shapes, context }, { top, height, laneHeight, work, breaks, downtime }] = [this, row];
    shapes.fillWith(colour("gridline"));
    context.fillRect(0, top + height - 1, this.width, 1);
    shapes.squeeze(top, laneHeight / ROW_HEIGHT);
    for (const operation of work) {
      const { job, state, setupStart, start, end, leave } = operation;
      shapes.fade(!this.highlight(operation));
      const [left, right] = [this.x(shapes.isPlain ? setupStart : start), this.x(end)];
      const lane = top + (operation.lane ?? 0) * ROW_HEIGHT;
      shapes.occupied("setup", this.x(setupStart), left, lane);
      shapes.occupied("blocked", right, this.x(leave), lane);
      shapes.work(state, Boolean(job.lateness) && state !== "finished", left, right, lane);
      if (operation.pinned) shapes.pin(left, lane);
    }
    shapes.flush();
    shapes.squeeze(top, ROW_HEIGHT / laneHeight);
    shapes.fade(false);
    for (const { start, end } of breaks) shapes.stop("closed", this.x(start), this.x(end), top, height);
    for (const { start, end } of downtime) shapes.stop("down", this.x(start), this.x(end), top, height);
  }

  #drawLabels(row) {
    const [{ shapes }, { top, laneHeight, work, breaks, downtime }] = [this, row];
    const stops = [...breaks, ...downtime].sort((a, b) => a.start - b.start);
    const wide = work.filter(({ start, end }) => shapes.hasRoom(this.x(start), this.x(end)));
    for (const operation of laneHeight < MIN_LABELLED_LANE ? [] : wide) {
      const [left, right] = this.#longestUncovered(operation, stops);
      const solid = ["committed", "running"].includes(operation.state);
      const foreground = this.highlight(operation) ? (solid ? "card" : "text") : solid ? "text" : "muted";
      const who = laneHeight === ROW_HEIGHT ? describeResources(operation.resources) : "";
      shapes.label(operation.job.id, who, foreground, left, right, laneTop(row, operation) + laneHeight / 2);
    }
    for (const { start, end } of downtime) {
      const texts = [end === Infinity ? "Down, no end known" : `Down until ${formatTime(end)}`, "Down"];
      const text = texts.find((candidate) => shapes.tagWidth(candidate) + 8 < this.x(end) - this.x(start));
      if (text) shapes.tag(text, "alarm", "card", this.x(start) + 5, top + ROW_HEIGHT / 2);
    }
  }

  /** The left and right of the widest part of an operation that no stop covers. */
  #longestUncovered({ start, end }, stops) {
    let [best, from] = [[0, 0], this.x(start)];
    for (const stop of [...stops.filter((one) => one.start < end && one.end > start), { start: end, end }]) {
      if (this.x(stop.start) - from > best[1] - best[0]) best = [from, this.x(stop.start)];
      from = Math.max(from, this.x(stop.end));
    }
    return best;
  }

  /** Lines along the selected job's route, between the rows, and an outline around the selected operation. */
  #drawRoute({ job, operation }) {
    const route = job.operations.flatMap((step) => {
      const row = this.#rowOf(step.machine);
      return row ? { step, top: laneTop(row, step), height: row.laneHeight } : [];
    });
    for (const [index, to] of route.slice(1).entries()) {
      const from = route[index];
      const [left, right] = [this.x(from.step.leave), this.x(to.step.start)];
      const level = from.top < to.top ? to.top - 0.5 : to.top + to.height - 0.5;
      const points = [
        ...vertical(left, from.top + from.height / 2, level),
        ...vertical(right, level, to.top + to.height / 2),
      ];
      if (left <= right) this.shapes.line("text", points, { width: 1 });
    }
    const selected = route.find(({ step }) => step === operation);
    if (selected)
      this.shapes.outline(this.x(operation.start), this.x(operation.end), selected.top, selected.height);
  }

  #drawDrag({ operation, target: { machine, start } }) {
    const [row, left, text] = [this.#rowOf(machine), this.x(start), formatTime(start)];
    if (!row) return;
    const length = this.scale.position(operation.end) - this.scale.position(operation.start);
    this.shapes.outline(left, left + (length / this.span) * this.width, row.top, ROW_HEIGHT);
    const tagLeft = Math.max(0, left - this.shapes.tagWidth(text) - 4);
    this.shapes.tag(text, "card", "text", tagLeft, row.top + ROW_HEIGHT / 2);
  }
}
