// Where machines and operations lie down the chart. A machine that holds several operations has lanes.

import { ROW_HEIGHT } from "./shapes.js";

const MAX_ROWS = 4; // More lanes than this share the height of so many rows.

/** Each machine with its `top` and `height`, and the height of one of its lanes. */
export function stack(machines) {
  let top = 0;
  return machines.map((machine) => {
    const height = Math.min(machine.lanes, MAX_ROWS) * ROW_HEIGHT;
    top += height;
    return { machine, top: top - height, height, laneHeight: height / machine.lanes };
  });
}

export const laneTop = ({ top, laneHeight }, { lane = 0 }) => top + lane * laneHeight;
export const rowAt = (rows, y) => rows.find(({ top, height }) => top <= y && y < top + height);
