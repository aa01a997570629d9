// Key figures over time: a small chart for each, with its range in words.

import { IN_SHOP_TIME, axis, timeAxis } from "../axes.js";
import { DAY, HOUR, MINUTE, SECOND, figureName, formatFigure, formatTime, isDuration } from "../format.js";
import { html, render } from "../templates.js";
import { colour, onThemeChange } from "../theme.js";

const FIGURES = ["open_jobs", "late_jobs", "weighted_tardiness", "utilisation"];
const HEIGHT = 120;
const MIN_SPAN = 30 * MINUTE;
const POWERS = Array.from({ length: 12 }, (_, power) => 10 ** power);
const COUNT_TICKS = POWERS.flatMap((power) => [power, 2 * power, 5 * power]);
const DURATION_TICKS = [
  ...[1, 5, 15, 30],
  ...[1, 5, 15, 30].map((minutes) => minutes * (MINUTE / SECOND)),
  ...[1, 2, 6, 12].map((hours) => hours * (HOUR / SECOND)),
  ...COUNT_TICKS.map((days) => days * (DAY / SECOND)),
];

class Trend {
  #figure;
  #caption;
  #plot;

  constructor(figure, element) {
    [this.#figure, this.#caption] = [figure, element.querySelector("figcaption")];
    const share = figure === "utilisation";
    const minTop = isDuration(figure) ? 60 : 1;
    const options = {
      ...IN_SHOP_TIME,
      width: 1,
      height: HEIGHT,
      padding: [10, 32, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false }, sync: { key: "trends" } },
      scales: {
        x: { range: (_, first, last) => [Math.min(first, last - MIN_SPAN), last] },
        y: { range: (_, _low, high) => [0, share ? 1 : 1.1 * Math.max(high, minTop)] },
      },
      series: [
        {},
        {
          stroke: () => colour("work"),
          fill: () => colour("frozen"),
          width: 2,
          points: { show: false },
          paths: uPlot.paths.stepped({ align: 1 }),
        },
      ],
      axes: [
        timeAxis({ size: 24, space: 72 }),
        axis({
          size: isDuration(figure) ? 72 : 44,
          space: 24,
          incrs: share ? [0.25, 0.5] : isDuration(figure) ? DURATION_TICKS : COUNT_TICKS,
          values: (_, values) => values.map((value) => formatFigure(figure, value)),
        }),
      ],
      hooks: { setCursor: [() => this.#describe()] },
    };
    this.#plot = new uPlot(options, [[], []], element);
    new ResizeObserver(
      () => element.clientWidth && this.#plot.setSize({ width: element.clientWidth, height: HEIGHT }),
    ).observe(element);
    onThemeChange(() => this.#plot.redraw());
  }

  show(samples) {
    this.#plot.setData([samples.map(({ time }) => time), samples.map((sample) => sample[this.#figure])]);
    this.#describe();
  }

  /** The value under the pointer, else the present one and the highest. */
  #describe() {
    const [[times, values], index] = [this.#plot.data, this.#plot.cursor.idx];
    const format = (value) => formatFigure(this.#figure, value);
    const hovered = values[index] !== undefined;
    const reading = hovered
      ? `${format(values[index])} at ${formatTime(times[index])}`
      : `${format(values.at(-1) ?? 0)} now, ${format(Math.max(0, ...values))} at most`;
    render(html`<b>${figureName(this.#figure)}</b> <span class="muted">${reading}</span>`, this.#caption);
  }
}

export class Trends {
  #container;
  #trends;

  constructor(container) {
    this.#container = container;
    render(
      FIGURES.map(() => html`<figure><figcaption></figcaption></figure>`),
      container,
    );
    this.#trends = FIGURES.map((figure, index) => new Trend(figure, container.children[index]));
  }

  show(samples) {
    this.#container.hidden = !samples.length;
    this.#trends.forEach((trend) => trend.show(samples));
  }
}
