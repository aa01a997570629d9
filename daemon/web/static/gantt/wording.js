// Operations and machines in words, for the tip, the details, the table and a screen reader alike.

import { spellCode, spellPeriod, spellSpan, spellTime, spellTitle } from "../spelling.js";

export function describeLateness({ span, reason }) {
  return `${span === Infinity ? "Late and not planned" : `${spellSpan(span)} late`}: ${spellCode(reason)}`;
}

export const describeQuantity = ({ quantity = 1 }) => (quantity === 1 ? "" : quantity.toString());

/** A job's labels, quantity and hold; empty where it has none. */
export function describeOrder(job) {
  const labels = Object.entries(job.labels ?? {}).map(([name, text]) => `${name}: ${text}`);
  const quantity = describeQuantity(job);
  return [...labels, quantity && `quantity: ${quantity}`, job.onHold && "on hold"].filter(Boolean).join(", ");
}

export function describeOperation({ job, id, machine, state, begin, start, end, leave }) {
  const sentences = [
    `Job ${job.id}, operation ${id}, on ${machine}`,
    describeOrder(job),
    `${spellTitle(state)}, ${spellPeriod(start, end)}`,
    begin < start && `Setup from ${spellTime(begin)}`,
    leave > end && `Blocked until ${spellTime(leave)}`,
    job.lateness && describeLateness(job.lateness),
  ];
  return sentences
    .filter(Boolean)
    .map((sentence) => `${sentence}.`)
    .join("\n");
}

export const describeStop = (kind, { start, end }) => `${spellTitle(kind)} ${spellPeriod(start, end)}`;

export function describeActivity({ activity, cause }) {
  if (activity === "idle") return "Idle";
  if (activity === "working") return `Running ${cause.job.id}`;
  if (activity === "setup") return `Setup for ${cause.job.id}`;
  if (activity === "blocked") return `Blocked by ${cause.job.id}`;
  const time = cause.end === Infinity ? `since ${spellTime(cause.start)}` : `until ${spellTime(cause.end)}`;
  return `${spellTitle(activity)} ${time}`;
}
