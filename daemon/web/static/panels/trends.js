// Key figures over time: a small chart for each, with its range in words.

import { IN_SHOP_TIME, axis, timeAxis } from "../axes.js";
import { isDuration, nameOf, spellFigure } from "../shop/figures.js";
import { MINUTE, spellTime } from "../spelling.js";
import { html, render } from "../templates.js";
import { colour, onThemeChange } from "../theme.js";

const FIGURES = ["open_jobs", "late_jobs", "weighted_tardiness", "utilisation"];
const HEIGHT = 120;
const SHORTEST = 30 * MINUTE;
const POWERS = Array.from({ length: 12 }, (_, power) => 10 ** power);
const COUNTS = POWERS.flatMap((power) => [power, 2 * power, 5 * power]);
const SECONDS = [
  1,
  5,
  15,
  30,
  60,
  300,
  900,
  1800,
  3600,
  7200,
  21_600,
  43_200,
  ...COUNTS.map((days) => days * 86_400),
];

class Trend {
  #figure;
  #caption;
  #plot;

  constructor(figure, element) {
    [this.#figure, this.#caption] = [figure, element.querySelector("figcaption")];
    const share = figure === "utilisation";
    const least = isDuration(figure) ? 60 : 1;
    const options = {
      ...IN_SHOP_TIME,
      width: 1,
      height: HEIGHT,
      padding: [10, 32, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false }, sync: { key: "trends" } },
      scales: {
        x: { range: (_, first, last) => [Math.min(first, last - SHORTEST), last] },
        y: { range: (_, _low, high) => [0, share ? 1 : 1.1 * Math.max(high, least)] },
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
          incrs: share ? [0.25, 0.5] : isDuration(figure) ? SECONDS : COUNTS,
          values: (_, values) => values.map((value) => spellFigure(figure, value)),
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
    const [[times, values], place] = [this.#plot.data, this.#plot.cursor.idx];
    const spell = (value) => spellFigure(this.#figure, value);
    const pointed = values[place] !== undefined;
    const reading = pointed
      ? `${spell(values[place])} at ${spellTime(times[place])}`
      : `${spell(values.at(-1) ?? 0)} now, ${spell(Math.max(0, ...values))} at most`;
    render(html`<b>${nameOf(this.#figure)}</b> <span class="quiet">${reading}</span>`, this.#caption);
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
    this.#trends = FIGURES.map((figure, place) => new Trend(figure, container.children[place]));
  }

  show(samples) {
    this.#container.hidden = !samples.length;
    this.#trends.forEach((trend) => trend.show(samples));
  }
}
