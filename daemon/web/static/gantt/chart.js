// The Gantt chart. uPlot keeps the canvas and the time axis; the machines' names are a list beside it.

import { IN_SHOP_TIME, timeAxis } from "../axes.js";
import { describeActivity, describeOperation, describeStop } from "../descriptions.js";
import { html, render } from "../templates.js";
import { onThemeChange } from "../theme.js";
import { listenToGestures } from "./gestures.js";
import { AXIS_HEIGHT, Renderer } from "./renderer.js";
import { ROW_HEIGHT } from "./shapes.js";

const HIT_MARGIN = 4; // A bar that is missed by this many pixels is still hit.
const LABEL_MARGIN = 20;

export class GanttChart {
  #scroller;
  #names;
  #surface;
  #plot;
  #scene;
  #listener;
  #queued = false;

  /** `listener` hears of the operation that is `picked`, and when the viewport was `moved`. */
  constructor(scroller, listener) {
    [this.#scroller, this.#listener] = [scroller, listener];
    this.#names = scroller.querySelector("ol");
    this.#surface = scroller.querySelector(".surface");
    scroller.style.setProperty("--row", `${ROW_HEIGHT}px`);
    scroller.style.setProperty("--axis", `${AXIS_HEIGHT}px`);
    const axis = timeAxis({ side: 0, size: AXIS_HEIGHT, gap: AXIS_HEIGHT / 2, filter: clearOfEdges });
    const options = {
      ...IN_SHOP_TIME,
      width: 1,
      height: 1,
      padding: [0, 0, 0, 0],
      cursor: { show: false },
      legend: { show: false },
      series: [{}, {}],
      axes: [axis, { show: false }],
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
      render(scene.rows.map(machineLabel), this.#names);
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
    const bottom = AXIS_HEIGHT + (row + 1) * ROW_HEIGHT;
    this.#scroller.scrollTop = Math.max(Math.min(scrollTop, row * ROW_HEIGHT), bottom - clientHeight);
  }

  pick(point) {
    this.#listener.picked(this.#hitTest(point).operation);
  }

  hover(point) {
    const { operation, stop, kind } = point ? this.#hitTest(point) : {};
    const tip = this.#scroller.parentElement.querySelector(".tip");
    this.#surface.classList.toggle("pointing", Boolean(operation));
    tip.hidden = !operation && !stop;
    if (tip.hidden) return;
    tip.textContent = operation ? describeOperation(operation) : describeStop(kind, stop);
    const { left, top } = this.#surface.getBoundingClientRect();
    tip.style.left = `${Math.min(left + point.x + 12, innerWidth - tip.offsetWidth - 24)}px`;
    tip.style.top = `${top + point.y + 18}px`;
  }

  /** The operation at a point, else the downtime or break. */
  #hitTest({ x, y }) {
    const { rows, viewport } = this.#scene;
    const machine =
      y > AXIS_HEIGHT && rows[Math.floor((y - AXIS_HEIGHT + this.#scroller.scrollTop) / ROW_HEIGHT)];
    if (!machine) return {};
    const pixel = viewport.span / this.width;
    const time = viewport.from + x * pixel;
    const within = (margin) =>
      machine.work.find(({ setupStart, leave }) => setupStart - margin <= time && time <= leave + margin);
    const covering = (periods) => periods.find(({ start, end }) => start <= time && time < end);
    const down = covering(machine.downtime);
    const operation = within(0) ?? within(HIT_MARGIN * pixel);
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
      const { from, until } = this.#scene.viewport;
      this.#plot.batch((plot) => {
        if (width !== plot.width || height !== plot.height) plot.setSize({ width, height });
        plot.setScale("x", { min: from, max: until });
      });
    });
  }

  /** A touch screen shows no scroll bar, so the corner tells when there are more machines than are seen. */
  #countRows() {
    const { scrollTop, clientHeight } = this.#scroller;
    const [listed, total] = [this.#scene.rows.length, this.#scene.shop.machines.length];
    const first = Math.round(scrollTop / ROW_HEIGHT);
    const last = Math.min(listed, Math.round((scrollTop + clientHeight - AXIS_HEIGHT) / ROW_HEIGHT));
    const visible = listed < total ? listed : `${first + 1} to ${last}`;
    this.#names.dataset.visible = last - first < total ? `${visible} of ${total}` : "";
  }

  #draw(context) {
    if (!this.#scene) return;
    const { width, height } = this.#plot;
    context.save();
    context.scale(uPlot.pxRatio, uPlot.pxRatio);
    new Renderer(context, { ...this.#scene, width, height, scroll: this.#scroller.scrollTop }).draw();
    context.restore();
  }
}

/** The times whose labels would not be cut off. */
function clearOfEdges(plot, times) {
  const clear = (x) => x > LABEL_MARGIN && x < plot.width - LABEL_MARGIN;
  return times.map((time) => (clear(plot.valToPos(time, "x")) ? time : null));
}

function machineLabel(machine) {
  const activity = describeActivity(machine);
  return html`<li class=${machine.activity} title="${machine.id}: ${activity}">
    <b>${machine.id}</b> <span>${activity}</span>
  </li>`;
}
