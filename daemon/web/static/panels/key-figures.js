// The tiles above the chart: the shop's key figures now.

import { formatClock, formatCount, formatDay, formatDuration, formatNumber } from "../format.js";
import { html, render } from "../templates.js";

const tile = (name, value, note, tone = "") =>
  html`<div class=${tone}>
    <dt>${name}</dt>
    <dd><b>${value}</b> <span>${note}</span></dd>
  </div>`;

function lateness({ lateJobs }) {
  const planned = lateJobs.map((job) => job.lateness.duration).filter(Number.isFinite);
  const note = planned.length
    ? `up to ${formatDuration(planned[0])}`
    : lateJobs.length
      ? "not planned"
      : "all on time";
  return tile("Late jobs", formatNumber(lateJobs.length), note, lateJobs.length ? "late" : "");
}

function machines(shop) {
  const withActivity = (wanted) => shop.machines.filter(({ activity }) => activity === wanted);
  const others = ["setup", "blocked", "idle", "closed"].filter((activity) => withActivity(activity).length);
  const down = withActivity("down").map(({ id }) => id);
  return [
    tile(
      "Machines running",
      `${withActivity("working").length} of ${shop.machines.length}`,
      others.map((activity) => `${withActivity(activity).length} ${activity}`).join(", "),
    ),
    tile("Machines down", down.length, down.join(", "), down.length ? "alarm" : ""),
  ];
}

export function showKeyFigures(container, shop) {
  const { openJobs } = shop;
  const ahead = [...shop.operations.values()].filter(({ state }) => state !== "finished");
  const waiting = openJobs.reduce((count, job) => count + job.waiting.length, 0);
  const end = ahead.reduce((last, operation) => Math.max(last, operation.end), shop.now);
  const endsToday = formatDay(end) === formatDay(shop.now);
  const when = endsToday ? `in ${formatDuration(end - shop.now)}` : `at ${formatClock(end)}`;
  const rest = waiting ? `${formatNumber(waiting)} not planned` : ahead.length ? when : "";
  render(
    [
      tile("Open jobs", formatNumber(openJobs.length), formatCount(ahead.length + waiting, "operation")),
      lateness(shop),
      machines(shop),
      tile("Plan ends", ahead.length ? (endsToday ? formatClock : formatDay)(end) : "–", rest),
    ],
    container,
  );
}
