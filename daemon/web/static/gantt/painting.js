// One frame of the chart. Only the rows and the time in sight cost anything.

import { spellClock, spellDay, spellTime } from "../spelling.js";
import { colour } from "../theme.js";
import { Brush, ROW } from "./brush.js";

export const AXIS = 44; // The height of the times and of the tags beneath them.
const [TIMES, TAGS] = [AXIS - 29, AXIS - 8]; // The middles of those two lines.
const DASHES = { freeze: [5, 4], due: [2, 3] };

/** The longest part of an operation that no stop covers. */
function clearest({ start, end }, stops) {
  let [best, from] = [[start, start], start];
  for (const stop of [...stops.filter((one) => one.start < end && one.end > start), { start: end, end }]) {
    if (stop.start - from > best[1] - best[0]) best = [from, stop.start];
    from = Math.max(from, stop.end);
  }
  return best;
}

export class Painting {
  /** The scene is the chart's, with its `width`, `height` and `scroll`. */
  constructor(context, scene) {
    Object.assign(this, scene, { context, brush: new Brush(context) });
    [this.from, this.until] = [scene.viewport.from, scene.viewport.until];
  }

  /** What is far from sight is put just outside it, so that labels begin in sight. */
  x(time) {
    const x = Math.round(((time - this.from) / (this.until - this.from)) * this.width);
    return Math.min(this.width + 10, Math.max(-2, x));
  }

  top(row) {
    return AXIS + row * ROW - this.scroll;
  }

  paint() {
    const { brush, context, floor } = this;
    const [rows, moments] = [this.#rowsInSight(), this.#moments()];
    brush.clip(AXIS, this.width, this.height);
    brush.fillWith(colour("frozen"));
    context.fillRect(this.x(floor.now), AXIS, this.x(floor.freeze) - this.x(floor.now), this.height);
    rows.forEach((row) => this.#bars(row));
    for (const { x, ink, dash } of moments)
      brush.line(
        ink,
        [
          [x, 0],
          [x, this.height],
        ],
        { dash },
      );
    rows.forEach((row) => this.#labels(row));
    if (this.selection.job) this.#route(this.selection);
    brush.unclip();
    if (floor.now < this.from || floor.now > this.until)
      brush.tag(spellDay(this.from), "ink", "card", 0, TAGS);
    moments.forEach((moment) => this.#tag(moment));
  }

  #tag({ x, text, ink, dash, before, middle = TAGS }) {
    this.brush.line(
      ink,
      [
        [x, middle],
        [x, AXIS],
      ],
      { dash },
    );
    const width = this.brush.tagWidth(text);
    const left = before ? Math.max(0, x + 1 - width) : Math.min(this.width - width, x - 1);
    this.brush.tag(text, "card", ink, left, middle);
  }

  #rowsInSight() {
    const first = Math.max(0, Math.floor(this.scroll / ROW));
    const inSight = ({ start, end }) => end > this.from && start < this.until;
    return this.rows
      .slice(first, first + Math.ceil(this.height / ROW))
      .map(({ work, breaks, downtime }, place) => ({
        top: this.top(first + place),
        work: work.filter(({ begin, leave }) => leave >= this.from && begin <= this.until),
        breaks: breaks.filter(inSight),
        downtime: downtime.filter(inSight),
      }));
  }

  /** The upright lines. A tag lies `before` its line or after it. */
  #moments() {
    const { now, freeze, knownFrom } = this.floor;
    const due = this.selection.job?.due;
    return [
      { time: knownFrom, text: "Earlier work is not loaded", ink: "quiet", before: true },
      freeze > now && { time: freeze, text: "Freeze", ink: "work", dash: DASHES.freeze },
      { time: now, text: `Now ${spellClock(now)}`, ink: "ink", before: true },
      due !== undefined && {
        time: due,
        text: `Due ${spellClock(due)}`,
        ink: "late",
        dash: DASHES.due,
        middle: TIMES,
      },
    ]
      .filter((moment) => moment && this.from <= moment.time && moment.time <= this.until)
      .map((moment) => ({ ...moment, x: this.x(moment.time) }));
  }

  #bars({ top, work, breaks, downtime }) {
    const { brush, context } = this;
    brush.fillWith(colour("rule"));
    context.fillRect(0, top + ROW - 1, this.width, 1);
    for (const operation of work) {
      const { job, state, begin, start, end, leave } = operation;
      brush.fade(!this.stands(operation));
      const [left, right] = [this.x(start), this.x(end)];
      brush.held("setup", this.x(begin), left, top);
      brush.held("blocked", right, this.x(leave), top);
      brush.work(state, Boolean(job.lateness) && state !== "finished", left, right, top);
    }
    brush.finish();
    brush.fade(false);
    for (const { start, end } of breaks) brush.stop("closed", this.x(start), this.x(end), top);
    for (const { start, end } of downtime) brush.stop("down", this.x(start), this.x(end), top);
  }

  #labels({ top, work, breaks, downtime }) {
    const { brush } = this;
    const stops = [...breaks, ...downtime].sort((a, b) => a.start - b.start);
    const roomy = work.filter(({ start, end }) => brush.hasRoom(this.x(start), this.x(end)));
    for (const operation of roomy) {
      const [start, end] = clearest(operation, stops);
      const solid = ["committed", "running"].includes(operation.state);
      const ink = this.stands(operation) ? (solid ? "card" : "ink") : solid ? "ink" : "quiet";
      brush.label(operation.job.id, ink, this.x(start), this.x(end), top);
    }
    for (const { start, end } of downtime) {
      const wordings = [end === Infinity ? "Down, no end known" : `Down until ${spellTime(end)}`, "Down"];
      const text = wordings.find((words) => brush.tagWidth(words) + 8 < this.x(end) - this.x(start));
      if (text) brush.tag(text, "alarm", "card", this.x(start) + 5, top + ROW / 2);
    }
  }

  /** Lines along the selected job's way, between the rows, and a ring around the selected operation. */
  #route({ job, operation }) {
    const tops = new Map(this.rows.map(({ id }, row) => [id, this.top(row)]));
    const steps = job.operations.filter(({ machine }) => tops.has(machine));
    for (const [place, next] of steps.slice(1).entries()) {
      const [left, right] = [this.x(steps[place].leave), this.x(next.start)];
      const [from, to] = [tops.get(steps[place].machine), tops.get(next.machine)];
      const lane = from < to ? to - 0.5 : to + ROW - 0.5;
      const points = [
        [left, from + ROW / 2],
        [left, lane],
        [right, lane],
        [right, to + ROW / 2],
      ];
      if (left <= right) this.brush.line("ink", points, { width: 1 });
    }
    if (steps.includes(operation))
      this.brush.ring(this.x(operation.start), this.x(operation.end), tops.get(operation.machine));
  }
}
