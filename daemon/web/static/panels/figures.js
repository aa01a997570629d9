// The tiles above the chart: how the floor stands now.

import { spellCount, spellNumber, spellSpan, spellTime } from "../spelling.js";
import { html, render } from "../templates.js";

const tile = (name, value, note, tone = "") =>
  html`<div class=${tone}>
    <dt>${name}</dt>
    <dd><b>${value}</b> <span>${note}</span></dd>
  </div>`;

function lateness({ lateJobs }) {
  const planned = lateJobs.map((job) => job.lateness.span).filter(Number.isFinite);
  const note = planned.length
    ? `up to ${spellSpan(planned[0])}`
    : lateJobs.length
      ? "not planned"
      : "all on time";
  return tile("Late jobs", spellNumber(lateJobs.length), note, lateJobs.length ? "late" : "");
}

function machines(floor) {
  const doing = (wanted) => floor.machines.filter(({ activity }) => activity === wanted);
  const others = ["setup", "blocked", "idle", "closed"].filter((activity) => doing(activity).length);
  const down = doing("down").map(({ id }) => id);
  return [
    tile(
      "Machines running",
      `${doing("working").length} of ${floor.machines.length}`,
      others.map((activity) => `${doing(activity).length} ${activity}`).join(", "),
    ),
    tile("Machines down", down.length, down.join(", "), down.length ? "alarm" : ""),
  ];
}

export function showFigures(container, floor) {
  const { openJobs } = floor;
  const ahead = [...floor.operations.values()].filter(({ state }) => state !== "finished");
  const waiting = openJobs.reduce((count, job) => count + job.waiting.length, 0);
  const end = ahead.reduce((last, operation) => Math.max(last, operation.end), floor.now);
  const rest = waiting
    ? `${spellNumber(waiting)} not planned`
    : ahead.length
      ? `in ${spellSpan(end - floor.now)}`
      : "";
  render(
    [
      tile("Open jobs", spellNumber(openJobs.length), spellCount(ahead.length + waiting, "operation")),
      lateness(floor),
      machines(floor),
      tile("Plan ends", ahead.length ? spellTime(end) : "–", rest),
    ],
    container,
  );
}
