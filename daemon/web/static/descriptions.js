// Descriptions of jobs, operations and machines, for the tip, the details, the tables and a screen reader.

import { formatCode, formatDuration, formatPeriod, formatTime, formatTitle } from "./format.js";

const CAUSES = {
  breakdown: ({ machine }) => machine && `${machine} is down`,
  closed_shift: ({ machine, resource = machine }) => resource && `closed shifts of ${resource}`,
  setup: ({ machine }) => machine && `setups on ${machine}`,
  on_hold: () => "was on hold",
  pinned: () => "pinned to a late start",
  released_late: ({ isOverdue }) => (isOverdue ? "already past due" : "too little time for its own work"),
  waiting_for_machine: ({ machine }) => machine && `waits for ${machine}`,
  waiting_for_resource: ({ resource }) => resource && `waits for ${resource}`,
  waiting_for_material: ({ material }) => material && `waits for material ${material}`,
  waiting_for_job: ({ waitsFor }) => waitsFor && `waits for job ${waitsFor}`,
};

/** Why a job is late or an operation is not planned. It may begin with a name, whose case must stay. */
export const describeCause = (cause) => CAUSES[cause.reason]?.(cause) || formatCode(cause.reason);

export const describeResources = (resources = {}) =>
  Object.entries(resources)
    .map(([name, amount]) => (amount === 1 ? name : `${amount} × ${name}`))
    .join(", ");

export function describeLateness({ duration, ...cause }) {
  const lateness = duration === Infinity ? "Late and not planned" : `${formatDuration(duration)} late`;
  return `${lateness}: ${describeCause(cause)}`;
}

export const describeQuantity = ({ quantity = 1 }) => (quantity === 1 ? "" : quantity.toString());

/** A job's labels, quantity and hold; empty where it has none. */
export function describeJob(job) {
  const labels = Object.entries(job.labels ?? {}).map(([name, text]) => `${name}: ${text}`);
  const quantity = describeQuantity(job);
  return [...labels, quantity && `quantity: ${quantity}`, job.onHold && "on hold"].filter(Boolean).join(", ");
}

export function describeOperation({ job, id, machine, state, setupStart, start, end, leave, resources }) {
  const sentences = [
    `Job ${job.id}, operation ${id}, on ${machine}`,
    describeJob(job),
    `${formatTitle(state)}, ${formatPeriod(start, end)}`,
    resources && `With ${describeResources(resources)}`,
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

export function describeActivity({ activity, cause, running }) {
  if (activity === "idle") return "Idle";
  if (activity === "working" && running > 1) return `Running ${running} jobs`;
  if (activity === "working") return `Running ${cause.job.id}`;
  if (activity === "setup") return `Setup for ${cause.job.id}`;
  if (activity === "blocked") return `Blocked by ${cause.job.id}`;
  const time = cause.end === Infinity ? `since ${formatTime(cause.start)}` : `until ${formatTime(cause.end)}`;
  return `${formatTitle(activity)} ${time}`;
}
