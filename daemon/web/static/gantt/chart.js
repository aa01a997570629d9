// The Gantt chart. uPlot keeps the canvas and the time axis; the machines' names are a list beside it.

import { IN_SHOP_TIME, timeAxis } from "../axes.js";
import { html, render } from "../templates.js";
import { onThemeChange } from "../theme.js";
import { ROW } from "./brush.js";
import { listenToGestures } from "./gestures.js";
import { AXIS, Painting } from "./painting.js";
import { describeActivity, describeOperation, describeStop } from "./wording.js";

const REACH = 4; // A bar that is missed by this many pixels is still hit.

export class Chart {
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
    scroller.style.setProperty("--row", `${ROW}px`);
    scroller.style.setProperty("--axis", `${AXIS}px`);
    const options = {
      ...IN_SHOP_TIME,
      width: 1,
      height: 1,
      padding: [0, 0, 0, 0],
      cursor: { show: false },
      legend: { show: false },
      series: [{}, {}],
      axes: [timeAxis({ side: 0, size: AXIS, gap: AXIS / 2, filter: clearOfEdges }), { show: false }],
      hooks: { draw: [({ ctx }) => this.#paint(ctx)] },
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

  /** The scene has the `floor`, its `rows`, the `viewport`, the `selection` and what `stands` out. */
  show(scene) {
    if (scene.rows !== this.#scene?.rows) {
      render(scene.rows.map(nameplate), this.#names);
      this.#scroller.style.setProperty(
        "--letters",
        Math.max(0, ...scene.floor.machines.map(({ id }) => id.length)),
      );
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
    this.#scroller.scrollTop = Math.max(
      Math.min(scrollTop, row * ROW),
      AXIS + (row + 1) * ROW - clientHeight,
    );
  }

  pick(place) {
    this.#listener.picked(this.#find(place).operation);
  }

  hover(place) {
    const { operation, stop, kind } = place ? this.#find(place) : {};
    const tip = this.#scroller.parentElement.querySelector(".tip");
    this.#surface.classList.toggle("pointing", Boolean(operation));
    tip.hidden = !operation && !stop;
    if (tip.hidden) return;
    tip.textContent = operation ? describeOperation(operation) : describeStop(kind, stop);
    const { left, top } = this.#surface.getBoundingClientRect();
    tip.style.left = `${Math.min(left + place.x + 12, innerWidth - tip.offsetWidth - 24)}px`;
    tip.style.top = `${top + place.y + 18}px`;
  }

  /** The operation at a place, else the downtime or break. */
  #find({ x, y }) {
    const { rows, viewport } = this.#scene;
    const machine = y > AXIS && rows[Math.floor((y - AXIS + this.#scroller.scrollTop) / ROW)];
    if (!machine) return {};
    const pixel = viewport.span / this.width;
    const time = viewport.from + x * pixel;
    const within = (reach) =>
      machine.work.find(({ begin, leave }) => begin - reach <= time && time <= leave + reach);
    const covering = (spans) => spans.find(({ start, end }) => start <= time && time < end);
    const down = covering(machine.downtime);
    const operation = within(0) ?? within(REACH * pixel);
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
    const total = this.#scene.floor.machines.length;
    const first = Math.round(scrollTop / ROW);
    const last = Math.min(this.#scene.rows.length, Math.round((scrollTop + clientHeight - AXIS) / ROW));
    const seen = this.#scene.rows.length < total ? this.#scene.rows.length : `${first + 1} to ${last}`;
    this.#names.dataset.seen = last - first < total ? `${seen} of ${total}` : "";
  }

  #paint(context) {
    if (!this.#scene) return;
    const { width, height } = this.#plot;
    context.save();
    context.scale(uPlot.pxRatio, uPlot.pxRatio);
    new Painting(context, { ...this.#scene, width, height, scroll: this.#scroller.scrollTop }).paint();
    context.restore();
  }
}

/** The times whose labels would not be cut off. */
function clearOfEdges(plot, times) {
  const clear = (x) => x > 20 && x < plot.width - 20;
  return times.map((time) => (clear(plot.valToPos(time, "x")) ? time : null));
}

function nameplate(machine) {
  const activity = describeActivity(machine);
  return html`<li class=${machine.activity} title="${machine.id}: ${activity}">
    <b>${machine.id}</b> <span>${activity}</span>
  </li>`;
}
