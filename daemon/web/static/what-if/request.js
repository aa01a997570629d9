// A what-if request and its result: first in sentences, then figure by figure and job by job.

import { request, shopPath } from "../api.js";
import {
  SECOND,
  figureName,
  formatCount,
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
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** Forget the result, even one that is still to come. */
  clear() {
    this.view = undefined;
  }

  fail(message) {
    this.view = html`<p class="alarm">That cannot be tried: ${message}</p>`;
    this.#onChange();
  }

  async run(shopName, body) {
    const waiting = (this.view = html`<p>
      <progress></progress> Planning a copy of the shop. The live plan is not touched.
    </p>`);
    this.#onChange();
    try {
      const result = await request(shopPath(shopName, "what-if"), { method: "POST", body });
      if (this.view !== waiting) return;
      this.view = resultPanel(result);
      this.#onChange();
    } catch (error) {
      if (this.view === waiting) this.fail(error.message);
    }
  }
}

const MAIN_FIGURES = ["late_jobs", "weighted_tardiness", "makespan"];
const [MAX_JOBS, MAX_NAMES] = [200, 5];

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
  if (!after) return html`<li class="late">${job} could not be planned until a machine is back.</li>`;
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
    .join(", ") + (jobs.length > MAX_NAMES ? " and others" : "");

function headlines({ jobs, revoked, changed_jobs: changed }) {
  const old = jobs.filter(({ status }) => status !== "new");
  const newlyLate = old.filter((job) => job.late_after && !job.late_before);
  const newlyOnTime = old.filter((job) => job.late_before && !job.late_after && job.after);
  const line = (count, noun, rest, tone = "") =>
    count ? html`<li class=${tone}>${formatCount(count, noun)} ${rest}.</li>` : nothing;
  const calm = changed ? "No job that is on time would become late." : "No job would end at another time.";
  return html`<ul class="headlines">
    ${jobs.filter(({ status }) => status === "new").map(newJob)}
    ${line(newlyLate.length, "job", `would become late: ${names(newlyLate)}`, "late")}
    ${line(newlyOnTime.length, "late job", `would be on time: ${names(newlyOnTime)}`, "good")}
    ${line(revoked, "committed operation", "would be revoked")}
    ${newlyLate.length ? nothing : html`<li>${calm}</li>`}
  </ul>`;
}

function jobTable({ jobs, changed_jobs: changed }) {
  const lateness = ({ late_before: was, late_after: is }) =>
    is ? html`<span class="late">${was ? "Still late" : "Becomes late"}</span>` : was ? "No longer late" : "";
  const columns = {
    Job: ({ job }) => job,
    Due: ({ due }) => formatInstant(due),
    Ends: ({ before }) => formatInstant(before),
    "Would end": ({ after }) => formatInstant(after),
    Change: ({ status, shift }) =>
      shift ? `${formatDuration(Math.abs(shift) * SECOND)} ${status}` : formatTitle(status),
    Lateness: lateness,
  };
  const shown = jobs.slice(0, MAX_JOBS);
  return html`<h3>
      Jobs that would end at another time${shown.length < changed ? `: ${shown.length} of ${changed}` : ""}
    </h3>
    <div class="rows" tabindex="0" role="region" aria-label="Jobs that would change">
      ${table(columns, shown)}
    </div>`;
}

function resultPanel(result) {
  return html`${headlines(result)} ${result.warnings.map((warning) => html`<p class="notice">${warning}</p>`)}
    ${comparison(result.before, result.after, ["As planned", "As supposed"])}
    ${result.jobs.length ? jobTable(result) : nothing}
    <p class="muted">
      Tried on a copy of the shop as it stood at ${formatInstant(result.time)}. Nothing was changed.
    </p>`;
}
