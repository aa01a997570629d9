// The legend, painted with the chart's own brush.

import { html, render } from "../templates.js";
import { BAR_INSET, Brush, ROW } from "./brush.js";

const WIDTH = 32;
const SAMPLES = {
  Finished: (brush) => brush.work("finished", false, 0, WIDTH, 0),
  Committed: (brush) => brush.work("committed", false, 0, WIDTH, 0),
  "Draft, may change": (brush) => brush.work("draft", false, 0, WIDTH, 0),
  "Late job": (brush) => brush.work("committed", true, 0, WIDTH, 0),
  Setup: (brush) => brush.held("setup", 0, WIDTH, 0),
  Blocked: (brush) => brush.held("blocked", 0, WIDTH, 0),
  Down: (brush) => brush.stop("down", 0, WIDTH, 0),
  Closed: (brush) => brush.stop("closed", 0, WIDTH, 0),
};

function swatch(paint) {
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = [WIDTH * devicePixelRatio, (ROW - 2 * BAR_INSET) * devicePixelRatio];
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.translate(0, -BAR_INSET);
  paint(new Brush(context));
  return canvas;
}

export function showLegend(list) {
  render(
    Object.entries(SAMPLES).map(([name, paint]) => html`<li>${swatch(paint)}${name}</li>`),
    list,
  );
}
