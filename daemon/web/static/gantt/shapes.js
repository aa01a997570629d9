// The shapes of the chart, and their legend. Kinds of bar differ in shape or pattern, not in colour alone.

import { FONT } from "../axes.js";
import { html, render } from "../templates.js";
import { colour } from "../theme.js";

export const ROW_HEIGHT = 36; // In pixels; the style sheet is told.
const BAR_INSET = 5;
const BAR_HEIGHT = ROW_HEIGHT - 2 * BAR_INSET;
const [THIN_INSET, TILE_SIZE, PADDING, FLAG_SIZE] = [11, 8, 4, 8];
const [TAG_HEIGHT, MIN_LABEL_WIDTH, MIN_LETTERS] = [16, 18, 3];
const [PIN_RADIUS, LINE_OFFSET, NOTE_SCALE] = [4, 6, 10 / 12];
const NOTE_FONT = FONT.replace("12px", "10px");
const MAX_CACHED_WIDTHS = 50_000;
const FADED_ALPHA = 0.3;
const PALETTES = {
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
const textWidths = new Map();

function patternOf(context, kind) {
  const [foreground, background] = [colour(`${kind}-hatch`), colour(`${kind}-ground`)];
  const key = `${foreground} ${background} ${devicePixelRatio}`;
  if (!patterns.has(key)) {
    const size = Math.round(TILE_SIZE * devicePixelRatio);
    const tile = Object.assign(document.createElement("canvas"), { width: size, height: size });
    const pen = Object.assign(tile.getContext("2d"), { strokeStyle: foreground, fillStyle: background });
    pen.scale(size / TILE_SIZE, size / TILE_SIZE);
    pen.fillRect(0, 0, TILE_SIZE, TILE_SIZE);
    pen.stroke(new Path2D(HATCHES[kind]));
    const pattern = context.createPattern(tile, "repeat");
    pattern.setTransform(new DOMMatrix().scale(1 / devicePixelRatio));
    patterns.set(key, pattern);
  }
  return patterns.get(key);
}

/** Draws between `left` and `right` in the row that begins at `top`. */
export class Shapes {
  /** Whether work is drawn without outlines and flags, as suits a view of weeks. */
  isPlain = false;
  #pendingOverline;
  #faded = false;
  #style; // Setting a style costs more than drawing a bar, so it is not set again.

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

  /** Scale the heights of all that is drawn from now on, about `top`. */
  squeeze(top, factor) {
    if (factor !== 1) this.context.transform(1, 0, 0, factor, 0, top * (1 - factor));
  }

  fade(faded) {
    if (faded === this.#faded) return;
    this.flush();
    this.#faded = faded;
    this.context.globalAlpha = faded ? FADED_ALPHA : 1;
  }

  fillWith(style) {
    if (style !== this.#style) this.context.fillStyle = this.#style = style;
  }

  box(style, left, right, top, inset, height = ROW_HEIGHT) {
    this.fillWith(style);
    this.context.fillRect(left, top + inset, Math.max(1, right - left), height - 2 * inset);
  }

  /** Finished work is grey, committed work solid and draft work hollow. Late work has a flag. */
  work(state, late, left, right, top) {
    const palette = PALETTES[state === "finished" ? "finished" : late ? "late" : "work"];
    const edge = right - left > 2 ? right - 1 : right;
    const wide = !this.isPlain && edge - left >= 1.5 * FLAG_SIZE;
    if (state === "draft" && wide) this.#hollow(palette, left, edge, top);
    else this.box(colour(state === "draft" ? palette.thin : palette.solid), left, edge, top, BAR_INSET);
    if (late && wide) this.#flag(edge, top + BAR_INSET);
    else if (late) this.#overline(left, Math.max(right, left + 1), top);
  }

  #hollow(palette, left, right, top) {
    this.box(colour(palette.pale), left, right, top, BAR_INSET);
    this.context.strokeStyle = colour(palette.solid);
    this.context.lineWidth = 1;
    this.context.strokeRect(left + 0.5, top + BAR_INSET + 0.5, right - left - 1, BAR_HEIGHT - 1);
  }

  #flag(right, top) {
    const { context } = this;
    this.fillWith(colour("text"));
    context.beginPath();
    context.moveTo(right - FLAG_SIZE, top);
    context.lineTo(right, top);
    context.lineTo(right, top + FLAG_SIZE);
    context.fill();
  }

  /** Late work that is too narrow for a flag has a line over it. Neighbours share one, until `flush`. */
  #overline(left, right, top) {
    if (top !== this.#pendingOverline?.top || left > this.#pendingOverline.right) this.flush();
    this.#pendingOverline = { left: this.#pendingOverline?.left ?? left, right, top };
  }

  flush() {
    if (!this.#pendingOverline) return;
    const { left, right, top } = this.#pendingOverline;
    this.fillWith(colour(this.isPlain ? "late" : "text"));
    this.context.fillRect(left, top + BAR_INSET - 3, right - left, 2);
    this.#pendingOverline = undefined;
  }

  /** A pinned operation has a dot where it starts. */
  pin(left, top) {
    this.fillWith(colour("text"));
    this.context.beginPath();
    this.context.arc(left, top + BAR_INSET, PIN_RADIUS, 0, 2 * Math.PI);
    this.context.fill();
  }

  /** A setup or blocked time: the machine is occupied, but does no work. */
  occupied(kind, left, right, top) {
    if (right > left) this.box(patternOf(this.context, kind), left, right, top, THIN_INSET);
  }

  /** Downtime or a break. It is translucent, since work may pause beneath it. */
  stop(kind, left, right, top, height) {
    this.box(patternOf(this.context, kind), left, right, top, kind === "down" ? 2 : 0, height);
  }

  widthOf(text) {
    if (textWidths.size > MAX_CACHED_WIDTHS) textWidths.clear();
    if (!textWidths.has(text)) textWidths.set(text, this.context.measureText(text).width);
    return textWidths.get(text);
  }

  hasRoom(left, right) {
    return right - left > MIN_LABEL_WIDTH;
  }

  /** A name that does not fit keeps its end, where order numbers differ. Empty if too little is left. */
  #shortened(text, room) {
    const width = this.widthOf(text);
    const letters = Math.floor((text.length * room) / width) - 2;
    return width <= room ? text : letters < MIN_LETTERS ? "" : `…${text.slice(-letters)}`;
  }

  /** A name, and beneath it any `note` that fits. */
  label(text, note, foreground, left, right, middle) {
    const [{ context }, room] = [this, right - left - 2 * PADDING + 2];
    const name = this.#shortened(text, room);
    if (!name) return;
    const fits = (candidate) => NOTE_SCALE * this.widthOf(candidate) <= room;
    const second = [note, `${note.split(", ")[0]} …`].find((candidate) => note && fits(candidate));
    this.fillWith(colour(foreground));
    context.fillText(name, left + PADDING, middle + 1 - (second ? LINE_OFFSET : 0), room);
    if (!second) return;
    context.font = NOTE_FONT;
    context.fillText(second, left + PADDING, middle + 1 + LINE_OFFSET, room);
    context.font = FONT;
  }

  /** Text on a background of its own, from `left` on. */
  tag(text, foreground, background, left, middle) {
    const { context } = this;
    this.fillWith(colour(background));
    context.fillRect(left, middle - TAG_HEIGHT / 2, this.tagWidth(text), TAG_HEIGHT);
    this.fillWith(colour(foreground));
    context.fillText(text, left + PADDING, middle + 1);
  }

  tagWidth(text) {
    return Math.ceil(this.widthOf(text)) + 2 * PADDING;
  }

  line(foreground, points, { width = 2, dash = [] } = {}) {
    const context = Object.assign(this.context, { strokeStyle: colour(foreground), lineWidth: width });
    context.setLineDash(dash);
    context.beginPath();
    points.forEach(([x, y]) => context.lineTo(x, y));
    context.stroke();
    context.setLineDash([]);
  }

  outline(left, right, top, height) {
    const inset = (BAR_INSET * height) / ROW_HEIGHT - 2;
    const [upper, lower] = [top + inset, top + height - inset];
    const [before, after] = [left - 2, Math.max(right, left + 2) + 1];
    this.line("text", [
      [before, upper],
      [after, upper],
      [after, lower],
      [before, lower],
      [before, upper - 1],
    ]);
  }
}

const SWATCH_WIDTH = 32;
const LEGEND = {
  Finished: (shapes) => shapes.work("finished", false, 0, SWATCH_WIDTH, 0),
  Committed: (shapes) => shapes.work("committed", false, 0, SWATCH_WIDTH, 0),
  "Draft, may change": (shapes) => shapes.work("draft", false, 0, SWATCH_WIDTH, 0),
  "Late job": (shapes) => shapes.work("committed", true, 0, SWATCH_WIDTH, 0),
  Pinned: (shapes) => {
    shapes.work("draft", false, PIN_RADIUS, SWATCH_WIDTH, 0);
    shapes.pin(PIN_RADIUS, PIN_RADIUS);
  },
  Setup: (shapes) => shapes.occupied("setup", 0, SWATCH_WIDTH, 0),
  Blocked: (shapes) => shapes.occupied("blocked", 0, SWATCH_WIDTH, 0),
  Down: (shapes) => shapes.stop("down", 0, SWATCH_WIDTH, 0),
  Closed: (shapes) => shapes.stop("closed", 0, SWATCH_WIDTH, 0),
};

function swatch(draw) {
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = [SWATCH_WIDTH * devicePixelRatio, BAR_HEIGHT * devicePixelRatio];
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.translate(0, -BAR_INSET);
  draw(new Shapes(context));
  return canvas;
}

export function showLegend(list) {
  render(
    Object.entries(LEGEND).map(([name, draw]) => html`<li>${swatch(draw)}${name}</li>`),
    list,
  );
}
