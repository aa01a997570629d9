// What a what-if found: first in sentences, then figure by figure and job by job.

import { table } from "../listing.js";
import { nameOf, spellFigure } from "../shop/figures.js";
import { SECOND, spellCount, spellSpan, spellTime, spellTitle } from "../spelling.js";
import { html, nothing } from "../templates.js";

const ALWAYS = ["late_jobs", "weighted_tardiness", "makespan"];
const [MOST_JOBS, MOST_NAMES] = [200, 5];

const spellInstant = (text) => (text ? spellTime(Date.parse(text)) : "–");

/** The main figures, and folded away the others that differ. */
export function comparison(before, after, [first, second]) {
  const others = Object.keys(after).filter(
    (figure) => !ALWAYS.includes(figure) && before[figure] !== after[figure],
  );
  const difference = (figure) => {
    const change = after[figure] - before[figure];
    return change ? `${change > 0 ? "▲ +" : "▼ −"}${spellFigure(figure, Math.abs(change))}` : "Same";
  };
  const columns = {
    Figure: nameOf,
    [first]: (figure) => spellFigure(figure, before[figure]),
    [second]: (figure) => spellFigure(figure, after[figure]),
    Difference: difference,
  };
  const rest = html`<details>
    <summary>Other figures that differ</summary>
    ${table(columns, others)}
  </details>`;
  return [table(columns, ALWAYS), others.length ? rest : nothing];
}

function newJob({ job, due, after }) {
  if (!after) return html`<li class="late">${job} could not be planned until a machine is back.</li>`;
  const slack = due && Date.parse(due) - Date.parse(after);
  const against = slack ? `, ${spellSpan(Math.abs(slack))} ${slack < 0 ? "late" : "before it is due"}` : "";
  return html`<li class=${slack < 0 ? "late" : ""}>
    ${job} would finish at <b>${spellInstant(after)}</b>${against}.
  </li>`;
}

const names = (jobs) =>
  jobs
    .slice(0, MOST_NAMES)
    .map(({ job }) => job)
    .join(", ") + (jobs.length > MOST_NAMES ? " and others" : "");

function headlines({ jobs, revoked, changed_jobs: changed }) {
  const old = jobs.filter(({ status }) => status !== "new");
  const slipping = old.filter((job) => job.late_after && !job.late_before);
  const saved = old.filter((job) => job.late_before && !job.late_after && job.after);
  const line = (count, noun, rest, tone = "") =>
    count ? html`<li class=${tone}>${spellCount(count, noun)} ${rest}.</li>` : nothing;
  const calm = changed ? "No job that is on time would become late." : "No job would end at another time.";
  return html`<ul class="headlines">
    ${jobs.filter(({ status }) => status === "new").map(newJob)}
    ${line(slipping.length, "job", `would become late: ${names(slipping)}`, "late")}
    ${line(saved.length, "late job", `would be on time: ${names(saved)}`, "good")}
    ${line(revoked, "committed operation", "would be revoked")}
    ${slipping.length ? nothing : html`<li>${calm}</li>`}
  </ul>`;
}

function jobTable({ jobs, changed_jobs: changed }) {
  const lateness = ({ late_before: was, late_after: is }) =>
    is ? html`<span class="late">${was ? "Still late" : "Becomes late"}</span>` : was ? "No longer late" : "";
  const columns = {
    Job: ({ job }) => job,
    Due: ({ due }) => spellInstant(due),
    Ends: ({ before }) => spellInstant(before),
    "Would end": ({ after }) => spellInstant(after),
    Change: ({ status, shift }) =>
      shift ? `${spellSpan(Math.abs(shift) * SECOND)} ${status}` : spellTitle(status),
    Lateness: lateness,
  };
  const shown = jobs.slice(0, MOST_JOBS);
  return html`<h3>
      Jobs that would end at another time${shown.length < changed ? `: ${shown.length} of ${changed}` : ""}
    </h3>
    <div class="rows" tabindex="0" role="region" aria-label="Jobs that would change">
      ${table(columns, shown)}
    </div>`;
}

export function outcome(answer) {
  return html`${headlines(answer)} ${answer.warnings.map((warning) => html`<p class="notice">${warning}</p>`)}
    ${comparison(answer.before, answer.after, ["As planned", "As supposed"])}
    ${answer.jobs.length ? jobTable(answer) : nothing}
    <p class="quiet">
      Tried on a copy of the shop as it stood at ${spellInstant(answer.time)}. Nothing was changed.
    </p>`;
}
