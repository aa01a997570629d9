// What needs attention, the gravest first, and what starts next.

import { machineDown, machineUp, resourceAbsent, resourceBack } from "../actions/capacity.js";
import { actionButton } from "../actions/dialog.js";
import { describeActivity, describeCause } from "../descriptions.js";
import { formatCount, formatTime } from "../format.js";
import { foldedItems, html, link, nothing, viewLink } from "../templates.js";
import { operationButton } from "./job-details.js";

const [FIRST_NOTICES, FIRST_NEXT] = [4, 6];

function downNotice(machine) {
  return html`<li class="alarm">
    <span>${viewLink(machine.id, "machines", machine.id)} ${describeActivity(machine)}</span>
    ${actionButton("Back", () => machineUp(machine.id))}
  </li>`;
}

function absenceNotice(resource) {
  const { capacity, start, end } = resource.absence;
  const time = end === Infinity ? `since ${formatTime(start)}` : `until ${formatTime(end)}`;
  return html`<li class="alarm">
    <span>${resource.id} ${capacity ? `has ${capacity} of ${resource.capacity}` : "is absent"} ${time}</span>
    ${actionButton("Back", () => resourceBack(resource))}
  </li>`;
}

/** Jobs with one cause are one notice, which leads to their list. The cause with the most comes first. */
function causeNotices(jobs, causeOf, state, tone) {
  const groups = [...Map.groupBy(jobs, (job) => describeCause(causeOf(job)))];
  return groups
    .sort(([, a], [, b]) => b.length - a.length)
    .map(
      ([cause, group]) =>
        html`<li class=${tone}>
          <span>${viewLink(`${formatCount(group.length, "job")} ${state}`, "orders", cause)}: ${cause}</span>
        </li>`,
    );
}

function notices(shop, select) {
  const byState = Object.groupBy(shop.openJobs, ({ state }) => state);
  const { waiting = [], on_hold: onHold = [] } = byState;
  const late = shop.lateJobs.filter(({ state }) => state !== "waiting");
  return [
    shop.machines.filter(({ activity }) => activity === "down").map(downNotice),
    shop.resources.filter(({ absence }) => absence).map(absenceNotice),
    causeNotices(waiting, (job) => job.waiting[0], "not planned", "alarm"),
    causeNotices(late, (job) => job.lateness, "late", "late"),
    onHold.map((job) => html`<li><span>${link(job.id, () => select(job))} is on hold</span></li>`),
  ].filter((kind) => kind.length);
}

/** `select` takes a job and one of its operations. */
export function overview(shop, select) {
  const kinds = notices(shop, select);
  const next = shop.machines
    .flatMap(({ work }) => work.find(({ state }) => state === "committed" || state === "draft") ?? [])
    .sort((a, b) => a.start - b.start);
  return html`<div class="columns">
    <div>
      <h3>Needs attention</h3>
      <ul id="attention">
        ${kinds.map((kind) => foldedItems(kind, (notice) => notice, FIRST_NOTICES))}
        ${kinds.length ? nothing : html`<li class="muted">Nothing is down, late or waiting.</li>`}
      </ul>
      <div class="actions">
        ${shop.machines.length ? actionButton("Report a stop", machineDown) : nothing}
        ${shop.resources.length ? actionButton("Report an absence", resourceAbsent) : nothing}
      </div>
    </div>
    <div>
      <h3>Next to start on each machine</h3>
      <ol>
        ${foldedItems(next, (operation) => operationButton(operation, operation.job.id, select), FIRST_NEXT)}
      </ol>
      ${next.length ? nothing : html`<p class="muted">No work is planned.</p>`}
    </div>
  </div>`;
}
