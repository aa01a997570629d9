// The Gantt chart. uPlot keeps the canvas and the time axis; the machines' names are a list beside it.

import { canBePinned } from "../actions/operations.js";
import { axis } from "../axes.js";
import { describeActivity, describeOperation, describeStop } from "../descriptions.js";
import { MINUTE } from "../format.js";
import { html, render, viewLink } from "../templates.js";
import { onThemeChange } from "../theme.js";
import { listenToGestures } from "./gestures.js";
import { AXIS_HEIGHT, Renderer } from "./renderer.js";
import { rowAt, stack } from "./rows.js";
import { ROW_HEIGHT } from "./shapes.js";
import { ticksOf } from "./ticks.js";

const HIT_MARGIN = 4; // A bar that is missed by this many pixels is still hit.
const LABEL_MARGIN = 20;
const SNAP_STEPS = [1, 5, 15, 60].map((minutes) => minutes * MINUTE);

export class GanttChart {
  #scroller;
  #names;
  #surface;
  #plot;
  #scene;
  #rows = [];
  #ticks = [];
  #drag; // The operation that is being dragged, where it was grabbed, and its `target`.
  #listener;
  #queued = false;

  /** `listener` hears of the operation that is `picked` or `dropped`, and when the viewport was `moved`. */
  constructor(scroller, listener) {
    [this.#scroller, this.#listener] = [scroller, listener];
    this.#names = scroller.querySelector("ol");
    this.#surface = scroller.querySelector(".surface");
    scroller.style.setProperty("--row", `${ROW_HEIGHT}px`);
    scroller.style.setProperty("--axis", `${AXIS_HEIGHT}px`);
    const isClearOfEdges = ({ x }) => x > LABEL_MARGIN && x < this.#plot.width - LABEL_MARGIN;
    const timeAxis = axis({
      side: 0,
      size: AXIS_HEIGHT,
      gap: AXIS_HEIGHT / 2,
      splits: () => this.#ticks.map(({ position }) => position),
      values: () => this.#ticks.map((tick) => (isClearOfEdges(tick) ? tick.label : "")),
    });
    const options = {
      scales: { x: { time: false } },
      width: 1,
      height: 1,
      padding: [0, 0, 0, 0],
      cursor: { show: false },
      legend: { show: false },
      series: [{}, {}],
      axes: [timeAxis, { show: false }],
      hooks: { draw: [({ ctx }) => this.#draw(ctx)] },
    };
    this.#plot = new uPlot(options, [[], []], this.#surface);
    listenToGestures(this.#surface, this);
    scroller.addEventListener("scroll", () => {
      this.hover(undefined);
      this.#redraw();
    });
    new ResizeObserver(() => this.#redraw()).observe(scroller);
    onThemeChange(() => this.#redraw());
  }

  get width() {
    return this.#surface.clientWidth;
  }

  /** The scene has the `shop`, its `rows`, the `viewport`, the `selection` and what to `highlight`. */
  show(scene) {
    if (scene.rows !== this.#scene?.rows) {
      this.#rows = stack(scene.rows);
      render(this.#rows.map(machineLabel), this.#names);
      this.#rows.forEach(({ height }, index) => (this.#names.children[index].style.height = `${height}px`));
      const longestName = Math.max(0, ...scene.shop.machines.map(({ id }) => id.length));
      this.#scroller.style.setProperty("--letters", longestName);
    }
    this.#scene = scene;
    this.#redraw();
  }

  pan(pixels) {
    this.#scene.viewport.pan(pixels / this.width);
    this.#listener.moved();
  }

  zoom(factor, x) {
    this.#scene.viewport.zoom(factor, x / this.width);
    this.#listener.moved();
  }

  scrollBy(pixels) {
    this.#scroller.scrollTop += pixels;
  }

  revealRow(row) {
    const { scrollTop, clientHeight } = this.#scroller;
    const { top, height } = this.#rows[row];
    this.#scroller.scrollTop = Math.max(Math.min(scrollTop, top), AXIS_HEIGHT + top + height - clientHeight);
  }

  #isMovable(operation) {
    return Boolean(operation) && operation === this.#scene.selection.operation && canBePinned(operation);
  }

  /** Begin to drag the selected operation, if it is at the point; return whether it is. */
  grab(point) {
    const { operation } = this.#hitTest(point);
    const { viewport } = this.#scene;
    if (this.#isMovable(operation))
      this.#drag = { operation, offset: point.x / this.width - viewport.share(operation.start) };
    return Boolean(this.#drag);
  }

  /** The start snaps to a round time that is a few pixels wide, and out of folded time. */
  dragTo({ x, y }) {
    if (!this.#drag) return;
    const [{ viewport }, { operation, offset }] = [this.#scene, this.#drag];
    const step =
      SNAP_STEPS.find((one) => one / viewport.span >= HIT_MARGIN / this.width) ?? SNAP_STEPS.at(-1);
    const start = viewport.scale.nextOpen(Math.round(viewport.timeAt(x / this.width - offset) / step) * step);
    const machine = this.#rowAt(y)?.machine.id ?? this.#drag.target?.machine ?? operation.machine;
    this.#drag.target = { machine, start };
    this.#redraw();
  }

  drop({ isCancelled = false } = {}) {
    const drag = this.#drag;
    this.#drag = undefined;
    this.#redraw();
    if (drag?.target && !isCancelled) this.#listener.dropped(drag.operation, drag.target);
  }

  pick(point) {
    this.#listener.picked(this.#hitTest(point).operation);
  }

  hover(point) {
    const { operation, stop, kind } = point ? this.#hitTest(point) : {};
    const tip = this.#scroller.parentElement.querySelector(".tip");
    this.#surface.classList.toggle("pointing", Boolean(operation));
    this.#surface.classList.toggle("movable", this.#isMovable(operation));
    tip.hidden = !operation && !stop;
    if (tip.hidden) return;
    tip.textContent = operation ? describeOperation(operation) : describeStop(kind, stop);
    const { left, top } = this.#surface.getBoundingClientRect();
    tip.style.left = `${Math.min(left + point.x + 12, innerWidth - tip.offsetWidth - 24)}px`;
    tip.style.top = `${top + point.y + 18}px`;
  }

  #rowAt(y) {
    return y > AXIS_HEIGHT ? rowAt(this.#rows, y - AXIS_HEIGHT + this.#scroller.scrollTop) : undefined;
  }

  /** The operation at a point, else the downtime or break. */
  #hitTest({ x, y }) {
    const row = this.#rowAt(y);
    if (!row) return {};
    const { machine, top, laneHeight } = row;
    const timeAt = (pixels) => this.#scene.viewport.timeAt(pixels / this.width);
    const time = timeAt(x);
    const pointed = Math.floor((y - AXIS_HEIGHT + this.#scroller.scrollTop - top) / laneHeight);
    const within = (margin) => {
      const [from, until] = [timeAt(x - margin), timeAt(x + margin)];
      return machine.work.find(
        ({ setupStart, leave, lane = 0 }) => lane === pointed && setupStart <= until && from <= leave,
      );
    };
    const covering = (periods) => periods.find(({ start, end }) => start <= time && time < end);
    const down = covering(machine.downtime);
    const operation = within(0) ?? within(HIT_MARGIN);
    return { operation, stop: down ?? covering(machine.breaks), kind: down ? "down" : "closed" };
  }

  #redraw() {
    if (this.#queued) return;
    this.#queued = true;
    requestAnimationFrame(() => {
      this.#queued = false;
      const [width, height] = [this.width, this.#scroller.clientHeight];
      if (!this.#scene || !width) return;
      this.#countRows();
      const { start, span } = this.#scene.viewport;
      this.#ticks = ticksOf(this.#scene.viewport, width);
      this.#plot.batch((plot) => {
        if (width !== plot.width || height !== plot.height) plot.setSize({ width, height });
        plot.setScale("x", { min: start, max: start + span });
      });
    });
  }

  /** A touch screen shows no scroll bar, so the corner tells when there are more machines than are seen. */
  #countRows() {
    const { scrollTop, clientHeight } = this.#scroller;
    const [listed, total] = [this.#scene.rows.length, this.#scene.shop.machines.length];
    const above = (y) => this.#rows.filter(({ top, height }) => top + height / 2 < y).length;
    const [first, last] = [above(scrollTop), above(scrollTop + clientHeight - AXIS_HEIGHT)];
    const visible = listed < total ? listed : `${first + 1} to ${last}`;
    this.#names.dataset.visible = last - first < total ? `${visible} of ${total}` : "";
  }

  #draw(context) {
    if (!this.#scene) return;
    const { width, height } = this.#plot;
    context.save();
    context.scale(uPlot.pxRatio, uPlot.pxRatio);
    const layout = { rows: this.#rows, width, height, scroll: this.#scroller.scrollTop, drag: this.#drag };
    new Renderer(context, { ...this.#scene, ...layout }).draw();
    context.restore();
  }
}

function machineLabel({ machine }) {
  const activity = describeActivity(machine);
  return html`<li class=${machine.activity} title="${machine.id}: ${activity}">
    <b>${viewLink(machine.id, "machines", machine.id)}</b> <span>${activity}</span>
  </li>`;
}
