// The figures that the daemon reports of a plan, each with its name and its unit.

import { SECOND, spellNumber, spellSpan, spellTitle } from "../spelling.js";

const COUNTS = /_(jobs|operations)$/;
const NAMES = {
  backlog_operations: "Operations not committed",
  waiting_operations: "Operations that wait for a repair",
};

export const isDuration = (figure) => figure !== "utilisation" && !COUNTS.test(figure);
export const nameOf = (figure) => NAMES[figure] ?? spellTitle(figure);

export function spellFigure(figure, value) {
  if (figure === "utilisation") return `${Math.round(100 * value)}%`;
  return isDuration(figure) && value ? spellSpan(value * SECOND) : spellNumber(value);
}
