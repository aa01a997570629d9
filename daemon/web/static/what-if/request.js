// A what-if request and its result: first in sentences, then figure by figure and job by job.

import { LONG_TIMEOUT, request, shopPath } from "../api.js";
import {
  SECOND,
  figureName,
  formatCount,
  formatDue,
  formatDuration,
  formatFigure,
  formatTime,
  formatTitle,
} from "../format.js";
import { table } from "../table.js";
import { html, nothing } from "../templates.js";

export class WhatIfRequest {
  /** What there is to show, if anything. */
  view;
  /** The daemon's answer, once it has come. */
  result;
  isRunning = false;
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** Forget the result, even one that is still to come. */
  clear() {
    [this.view, this.result, this.isRunning] = [undefined, undefined, false];
  }

  fail(message) {
    this.clear();
    this.view = html`<p class="alarm">That cannot be tried: ${message}</p>`;
    this.#onChange();
  }

  async run(shopName, body) {
    [this.result, this.isRunning] = [undefined, true];
    const waiting = (this.view = html`<p>
      <progress></progress> Planning a copy of the shop. The live plan is not touched.
    </p>`);
    this.#onChange();
    try {
      const options = { method: "POST", body, timeout: LONG_TIMEOUT };
      const result = await request(shopPath(shopName, "what-if"), options);
      if (this.view !== waiting) return;
      [this.view, this.result, this.isRunning] = [resultPanel(result, body.events), result, false];
      this.#onChange();
    } catch (error) {
      if (this.view === waiting) this.fail(error.message);
    }
  }
}

const MAIN_FIGURES = ["late_jobs", "weighted_tardiness", "makespan"];
const MAX_NAMES = 5;

const formatInstant = (text) => (text ? formatTime(Date.parse(text)) : "–");

/** The main figures, and folded away the others that differ. */
export function comparison(before, after, [first, second]) {
  const others = Object.keys(after).filter(
    (figure) => !MAIN_FIGURES.includes(figure) && before[figure] !== after[figure],
  );
  const difference = (figure) => {
    const change = after[figure] - before[figure];
    return change ? `${change > 0 ? "▲ +" : "▼ −"}${formatFigure(figure, Math.abs(change))}` : "Same";
  };
  const columns = {
    Figure: figureName,
    [first]: (figure) => formatFigure(figure, before[figure]),
    [second]: (figure) => formatFigure(figure, after[figure]),
    Difference: difference,
  };
  const rest = html`<details>
    <summary>Other figures that differ</summary>
    ${table(columns, others)}
  </details>`;
  return [table(columns, MAIN_FIGURES), others.length ? rest : nothing];
}

function newJob({ job, due, after }) {
  if (!after) return html`<li class="late">${job} could not be planned.</li>`;
  const slack = due && Date.parse(due) - Date.parse(after);
  const side = slack < 0 ? "late" : "before it is due";
  const against = slack ? `, ${formatDuration(Math.abs(slack))} ${side}` : "";
  return html`<li class=${slack < 0 ? "late" : ""}>
    ${job} would finish at <b>${formatInstant(after)}</b>${against}.
  </li>`;
}

const names = (jobs) =>
  jobs
    .slice(0, MAX_NAMES)
    .map(({ job }) => job)
    .join(", ") + (jobs.length > MAX_NAMES ? ` and ${jobs.length - MAX_NAMES} more` : "");

/** How the job that an action is about would move. */
function subjectJob({ job, before, after }) {
  const was = before ? `, in place of ${formatInstant(before)}` : "";
  return after ? html`<li>${job} would finish at <b>${formatInstant(after)}</b>${was}.</li>` : nothing;
}

/** It leaves out the jobs that have no end, so it is not told where their number changes. */
function totalLateness({ weighted_tardiness: change, waiting_operations: unplanned }) {
  if (!change || unplanned) return nothing;
  return html`<li class=${change < 0 ? "good" : "late"}>
    Total lateness would ${change < 0 ? "fall" : "rise"} by
    <b>${formatDuration(Math.abs(change) * SECOND)}</b>.
  </li>`;
}

function headlines({ jobs, revoked, difference, changed_jobs: changed }, events = []) {
  const subjects = new Set(events.length > MAX_NAMES ? [] : events.map((event) => event?.job));
  const old = jobs.filter(({ status }) => status !== "new");
  const newlyLate = old.filter((job) => job.late_after && !job.late_before);
  const newlyOnTime = old.filter((job) => job.late_before && !job.late_after && job.after);
  const unplanned = old.filter(({ status }) => status === "waiting");
  const line = (count, noun, rest, tone = "") =>
    count ? html`<li class=${tone}>${formatCount(count, noun)} ${rest}.</li>` : nothing;
  const calm = changed ? "No job that is on time would become late." : "No job would end at another time.";
  return html`<ul class="headlines">
    ${jobs.filter(({ status }) => status === "new").map(newJob)}
    ${old.filter(({ job }) => subjects.has(job)).map(subjectJob)} ${totalLateness(difference)}
    ${line(newlyLate.length, "job", `would become late: ${names(newlyLate)}`, "late")}
    ${line(newlyOnTime.length, "late job", `would be on time: ${names(newlyOnTime)}`, "good")}
    ${line(unplanned.length, "job", `could not be planned: ${names(unplanned)}`, "late")}
    ${line(revoked, "committed operation", "would be revoked")}
    ${newlyLate.length ? nothing : html`<li>${calm}</li>`}
  </ul>`;
}

function jobTable({ jobs, changed_jobs: changed }) {
  const lateness = ({ late_before: was, late_after: is }) =>
    is ? html`<span class="late">${was ? "Still late" : "Becomes late"}</span>` : was ? "No longer late" : "";
  const columns = {
    Job: ({ job }) => job,
    Due: ({ due }) => (due ? formatDue(Date.parse(due)) : "–"),
    Ends: ({ before }) => formatInstant(before),
    "Would end": ({ after }) => formatInstant(after),
    Change: ({ status, shift }) =>
      shift ? `${formatDuration(Math.abs(shift) * SECOND)} ${status}` : formatTitle(status),
    Lateness: lateness,
  };
  return html`<h3>
      Jobs that would end at another time${jobs.length < changed ? `: ${jobs.length} of ${changed}` : ""}
    </h3>
    <div class="rows" tabindex="0" role="region" aria-label="Jobs that would change">
      ${table(columns, jobs)}
    </div>`;
}

function resultPanel(result, events) {
  return html`${headlines(result, events)}
    ${result.warnings.map((warning) => html`<p class="notice">${warning}</p>`)}
    ${comparison(result.before, result.after, ["As planned", "As supposed"])}
    ${result.jobs.length ? jobTable(result) : nothing}
    <p class="muted">
      Tried on a copy of the shop as it stood at ${formatInstant(result.time)}. Nothing was changed.
    </p>`;
}
