// A job and one of its operations, with what can be done to them.

import { jobButtons } from "../actions/jobs.js";
import { operationButtons, reportButtons } from "../actions/operations.js";
import { describeCause, describeLateness, describeQuantity, describeResources } from "../descriptions.js";
import { formatCode, formatDue, formatDuration, formatPeriod, formatTime, formatTitle } from "../format.js";
import { html, nothing, viewLink } from "../templates.js";

const MAX_ROUTE = 30;

const definitionList = (pairs) =>
  html`<dl>
    ${Object.entries(pairs).map(([name, value]) =>
      value
        ? html`<dt>${name}</dt>
            <dd>${value}</dd>`
        : nothing,
    )}
  </dl>`;

function operationDetails(operation) {
  const { id, machine, state, setupStart, start, end, leave, family, pinned, reason } = operation;
  return html`<h4>Operation ${id} on ${viewLink(machine, "machines", machine)}</h4>
    ${operationButtons(operation)}
    ${definitionList({
      State: formatTitle(state) + (pinned ? ", pinned" : ""),
      Setup: setupStart < start && formatPeriod(setupStart, start),
      "Set up by": describeResources(operation.setupResources),
      Work: `${formatPeriod(start, end)} (${formatDuration(end - start)})`,
      With: describeResources(operation.resources),
      Blocked: leave > end && `${formatPeriod(end, leave)} (${formatDuration(leave - end)})`,
      Family: family,
      "Moved by": reason && state !== "draft" && formatCode(reason),
    })}`;
}

export function operationButton(operation, name, select, current = false) {
  return html`<li>
    <button class="operation" aria-current=${current} @click=${() => select(operation.job, operation)}>
      <span>${name}</span> <span>${operation.machine}</span> <span>${formatTime(operation.start)}</span>
    </button>
  </li>`;
}

function waitingNotices({ waiting }) {
  const notice = ([cause, operations]) =>
    html`<p class="alarm">
      Not planned, ${cause}: ${operations.length > 1 ? "operations" : "operation"}
      ${operations.map(({ id }) => id).join(", ")}
      ${operations[0].reason === "paused" ? reportButtons(operations[0]) : nothing}
    </p>`;
  return [...Map.groupBy(waiting, describeCause)].map(notice);
}

function route(job, selected, select) {
  const first = Math.max(0, job.operations.indexOf(selected) - MAX_ROUTE / 2);
  const listed = job.operations.slice(first, first + MAX_ROUTE);
  const name = ({ id, state }) => (state === "finished" ? `${id} ✓` : id);
  const unlisted = job.operations.length - listed.length;
  return html`<h4>Route</h4>
    <ol class="route">
      ${listed.map((one) => operationButton(one, name(one), select, one === selected))}
    </ol>
    ${unlisted ? html`<p class="muted">${unlisted} more are not listed.</p>` : nothing}
    ${job.onHold ? nothing : waitingNotices(job)}`;
}

/** `select` takes a job and one of its operations; nothing, to close. */
export function jobDetails({ job, operation }, select) {
  return html`<header>
      <h3>Job ${job.id}</h3>
      <button aria-label="Close the details" @click=${() => select()}>✕</button>
    </header>
    ${job.lateness ? html`<p class="late">${describeLateness(job.lateness)}</p>` : nothing}
    ${job.onHold ? html`<p class="alarm">On hold: its open work is not planned.</p>` : nothing}
    ${jobButtons(job)}
    <div class="columns">
      <div>
        ${job.labels ? definitionList(job.labels) : nothing}
        ${definitionList({
          Due: job.due !== undefined && formatDue(job.due),
          [job.open ? "Ends" : "Ended"]: job.end && formatTime(job.end),
          Quantity: describeQuantity(job),
          Weight: job.weight?.toString(),
          Cancelled: job.cancelled && "Yes",
        })}
        ${operation ? operationDetails(operation) : nothing}
      </div>
      <div>${route(job, operation, select)}</div>
    </div>`;
}
