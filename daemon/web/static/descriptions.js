// Descriptions of jobs, operations and machines, for the tip, the details, the tables and a screen reader.

import { formatCode, formatDuration, formatPeriod, formatTime, formatTitle } from "./format.js";

export function describeLateness({ duration, reason }) {
  const lateness = duration === Infinity ? "Late and not planned" : `${formatDuration(duration)} late`;
  return `${lateness}: ${formatCode(reason)}`;
}

export const describeQuantity = ({ quantity = 1 }) => (quantity === 1 ? "" : quantity.toString());

/** A job's labels, quantity and hold; empty where it has none. */
export function describeJob(job) {
  const labels = Object.entries(job.labels ?? {}).map(([name, text]) => `${name}: ${text}`);
  const quantity = describeQuantity(job);
  return [...labels, quantity && `quantity: ${quantity}`, job.onHold && "on hold"].filter(Boolean).join(", ");
}

export function describeOperation({ job, id, machine, state, setupStart, start, end, leave }) {
  const sentences = [
    `Job ${job.id}, operation ${id}, on ${machine}`,
    describeJob(job),
    `${formatTitle(state)}, ${formatPeriod(start, end)}`,
    setupStart < start && `Setup from ${formatTime(setupStart)}`,
    leave > end && `Blocked until ${formatTime(leave)}`,
    job.lateness && describeLateness(job.lateness),
  ];
  return sentences
    .filter(Boolean)
    .map((sentence) => `${sentence}.`)
    .join("\n");
}

export const describeStop = (kind, { start, end }) => `${formatTitle(kind)} ${formatPeriod(start, end)}`;

export function describeActivity({ activity, cause }) {
  if (activity === "idle") return "Idle";
  if (activity === "working") return `Running ${cause.job.id}`;
  if (activity === "setup") return `Setup for ${cause.job.id}`;
  if (activity === "blocked") return `Blocked by ${cause.job.id}`;
  const time = cause.end === Infinity ? `since ${formatTime(cause.start)}` : `until ${formatTime(cause.end)}`;
  return `${formatTitle(activity)} ${time}`;
}
