// What the charts share: axes for uPlot, in the page's colours and the shop's time zone.

import { DAY, MINUTE, formatClock, formatDay, isMidnight, zoneName } from "./format.js";
import { colour } from "./theme.js";

export const FONT = "12px system-ui, sans-serif";
export const IN_SHOP_TIME = { ms: 1, tzDate: (time) => uPlot.tzDate(new Date(time), zoneName()) };

export function axis(options) {
  const gridline = { stroke: () => colour("gridline"), width: 1 };
  return {
    font: FONT,
    stroke: () => colour("muted"),
    grid: gridline,
    ticks: { show: false },
    gap: 6,
    ...options,
  };
}

/** Midnight is labelled with its day. */
export function timeAxis(options) {
  const label = (time, step) =>
    step >= DAY || isMidnight(time) ? formatDay(time) : formatClock(time, step < MINUTE);
  return axis({
    space: 84,
    values: (_plot, times, _axis, _space, step) =>
      times.map((time) => (time === null ? "" : label(time, step))),
    ...options,
  });
}
