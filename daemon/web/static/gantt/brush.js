// How each kind of bar looks. Every kind differs from the others in shape or pattern, not in colour alone.

import { FONT } from "../axes.js";
import { colour } from "../theme.js";

export const ROW = 36; // In pixels; the style sheet is told.
export const BAR_INSET = 5;
const [THIN_INSET, TILE, PADDING, FLAG] = [11, 8, 4, 8];
const FADED = 0.3;
const TONES = {
  finished: { solid: "finished" },
  work: { solid: "work", pale: "work-pale", thin: "work-thin" },
  late: { solid: "late", pale: "late-pale", thin: "late-thin" },
};

/** The strokes of each pattern, within a tile of 8 by 8. */
const HATCHES = {
  closed: "M-1 1L1 -1M0 8L8 0M7 9L9 7",
  down: "M0 8L8 0M0 0L8 8",
  setup: "M0.5 0V8M4.5 0V8M1.5 0V8M5.5 0V8",
  blocked: "M1 2h2M1 2.9h2M5 6h2M5 6.9h2",
};
const patterns = new Map();
const widths = new Map();

function patternOf(context, kind) {
  const [ink, paper] = [colour(`${kind}-hatch`), colour(`${kind}-ground`)];
  const key = `${ink} ${paper} ${devicePixelRatio}`;
  if (!patterns.has(key)) {
    const size = Math.round(TILE * devicePixelRatio);
    const tile = Object.assign(document.createElement("canvas"), { width: size, height: size });
    const pen = Object.assign(tile.getContext("2d"), { strokeStyle: ink, fillStyle: paper });
    pen.scale(size / TILE, size / TILE);
    pen.fillRect(0, 0, TILE, TILE);
    pen.stroke(new Path2D(HATCHES[kind]));
    const pattern = context.createPattern(tile, "repeat");
    pattern.setTransform(new DOMMatrix().scale(1 / devicePixelRatio));
    patterns.set(key, pattern);
  }
  return patterns.get(key);
}

/** Paints between `left` and `right` in the row that begins at `top`. */
export class Brush {
  #run;
  #faded = false;
  #style; // Setting a style costs more than painting a bar, so it is not set again.

  constructor(context) {
    this.context = Object.assign(context, { font: FONT, textBaseline: "middle", textAlign: "left" });
  }

  clip(top, width, height) {
    this.context.save();
    this.context.beginPath();
    this.context.rect(0, top, width, height);
    this.context.clip();
  }

  unclip() {
    this.context.restore();
    this.#style = undefined;
  }

  fade(faded) {
    if (faded === this.#faded) return;
    this.finish();
    this.#faded = faded;
    this.context.globalAlpha = faded ? FADED : 1;
  }

  fillWith(style) {
    if (style !== this.#style) this.context.fillStyle = this.#style = style;
  }

  box(style, left, right, top, inset) {
    this.fillWith(style);
    this.context.fillRect(left, top + inset, Math.max(1, right - left), ROW - 2 * inset);
  }

  /** Finished work is grey, committed work solid and draft work hollow. Late work has a flag. */
  work(state, late, left, right, top) {
    const tone = TONES[state === "finished" ? "finished" : late ? "late" : "work"];
    const edge = right - left > 2 ? right - 1 : right;
    const roomy = edge - left >= 1.5 * FLAG;
    if (state === "draft" && roomy) this.#hollow(tone, left, edge, top);
    else this.box(colour(state === "draft" ? tone.thin : tone.solid), left, edge, top, BAR_INSET);
    if (late && roomy) this.#flag(edge, top + BAR_INSET);
    else if (late) this.#overline(left, Math.max(right, left + 1), top);
  }

  #hollow(tone, left, right, top) {
    this.box(colour(tone.pale), left, right, top, BAR_INSET);
    this.context.strokeStyle = colour(tone.solid);
    this.context.lineWidth = 1;
    this.context.strokeRect(left + 0.5, top + BAR_INSET + 0.5, right - left - 1, ROW - 2 * BAR_INSET - 1);
  }

  #flag(right, top) {
    const { context } = this;
    this.fillWith(colour("ink"));
    context.beginPath();
    context.moveTo(right - FLAG, top);
    context.lineTo(right, top);
    context.lineTo(right, top + FLAG);
    context.fill();
  }

  /** Late work that is too narrow for a flag has a line over it. Neighbours share one, until `finish`. */
  #overline(left, right, top) {
    if (top !== this.#run?.top || left > this.#run.right) this.finish();
    this.#run = { left: this.#run?.left ?? left, right, top };
  }

  finish() {
    if (!this.#run) return;
    const { left, right, top } = this.#run;
    this.fillWith(colour("ink"));
    this.context.fillRect(left, top + BAR_INSET - 3, right - left, 2);
    this.#run = undefined;
  }

  /** A setup or blocked time: the machine is held, but does no work. */
  held(kind, left, right, top) {
    if (right > left) this.box(patternOf(this.context, kind), left, right, top, THIN_INSET);
  }

  /** Downtime or a break. It is translucent, since work may pause beneath it. */
  stop(kind, left, right, top) {
    this.box(patternOf(this.context, kind), left, right, top, kind === "down" ? 2 : 0);
  }

  widthOf(text) {
    if (widths.size > 50_000) widths.clear();
    if (!widths.has(text)) widths.set(text, this.context.measureText(text).width);
    return widths.get(text);
  }

  hasRoom(left, right) {
    return right - left > 18;
  }

  /** A name that does not fit keeps its end, where order numbers differ. */
  label(text, ink, left, right, top) {
    const room = right - left - 2 * PADDING + 2;
    const width = this.widthOf(text);
    const letters = Math.floor((text.length * room) / width) - 2;
    if (width > room && letters < 3) return;
    this.fillWith(colour(ink));
    this.context.fillText(
      width > room ? `…${text.slice(-letters)}` : text,
      left + PADDING,
      top + ROW / 2 + 1,
      room,
    );
  }

  /** Words on a plate of their own, from `left` on. */
  tag(text, ink, ground, left, middle) {
    const { context } = this;
    this.fillWith(colour(ground));
    context.fillRect(left, middle - 8, this.tagWidth(text), 16);
    this.fillWith(colour(ink));
    context.fillText(text, left + PADDING, middle + 1);
  }

  tagWidth(text) {
    return Math.ceil(this.widthOf(text)) + 2 * PADDING;
  }

  line(ink, points, { width = 2, dash = [] } = {}) {
    const context = Object.assign(this.context, { strokeStyle: colour(ink), lineWidth: width });
    context.setLineDash(dash);
    context.beginPath();
    points.forEach(([x, y]) => context.lineTo(x, y));
    context.stroke();
    context.setLineDash([]);
  }

  ring(left, right, top) {
    const [upper, lower] = [top + BAR_INSET - 2, top + ROW - BAR_INSET + 2];
    const [before, after] = [left - 2, Math.max(right, left + 2) + 1];
    this.line("ink", [
      [before, upper],
      [after, upper],
      [after, lower],
      [before, lower],
      [before, upper - 1],
    ]);
  }
}
