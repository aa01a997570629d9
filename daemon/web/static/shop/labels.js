// The jobs' labels as columns of a table.

import { formatTitle } from "../format.js";

const LEADING = ["part", "customer"];
const MAX_COLUMNS = 3; // The others are in a job's details, and in an export.
const RESERVED = /^(order|quantity|due|forecast|late by|state|reason|\d+)$/i;

/** All names in use, with part and customer first. */
export function labelNames(jobs) {
  const names = new Set(jobs.flatMap(({ labels = {} }) => Object.keys(labels)));
  return [...new Set([...LEADING.filter((name) => names.has(name)), ...names])];
}

/** By heading, what gives a job's text. A label never takes the heading of another column. */
export function labelColumns(jobs) {
  const column = (name) => [
    RESERVED.test(formatTitle(name)) ? `Label ${name}` : formatTitle(name),
    (job) => job.labels?.[name],
  ];
  return Object.fromEntries(labelNames(jobs).slice(0, MAX_COLUMNS).map(column));
}
