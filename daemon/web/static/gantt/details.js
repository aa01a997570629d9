// The panel beside the chart: the selected operation and its job, or else what needs attention.

import { describeActivity, describeLateness, describeQuantity } from "../descriptions.js";
import { formatCode, formatCount, formatDuration, formatPeriod, formatTime, formatTitle } from "../format.js";
import { html, link, nothing } from "../templates.js";

const [MAX_ROUTE, FIRST_NOTICES, MAX_NOTICES, MAX_NEXT] = [30, 5, 200, 6];

const definitionList = (pairs) =>
  html`<dl>
    ${Object.entries(pairs).map(([name, value]) =>
      value
        ? html`<dt>${name}</dt>
            <dd>${value}</dd>`
        : nothing,
    )}
  </dl>`;

function operationDetails({ id, machine, state, setupStart, start, end, leave, family, pinned, reason }) {
  return html`<h4>Operation ${id} on ${machine}</h4>
    ${definitionList({
      State: formatTitle(state) + (pinned ? ", pinned" : ""),
      Setup: setupStart < start && formatPeriod(setupStart, start),
      Work: `${formatPeriod(start, end)} (${formatDuration(end - start)})`,
      Blocked: leave > end && `${formatPeriod(end, leave)} (${formatDuration(leave - end)})`,
      Family: family,
      "Moved by": reason && state !== "draft" && formatCode(reason),
    })}`;
}

function operationButton(operation, name, select, current = false) {
  return html`<li>
    <button class="operation" aria-current=${current} @click=${() => select(operation.job, operation)}>
      <span>${name}</span> <span>${operation.machine}</span> <span>${formatTime(operation.start)}</span>
    </button>
  </li>`;
}

function route(job, selected, select) {
  const first = Math.max(0, job.operations.indexOf(selected) - MAX_ROUTE / 2);
  const listed = job.operations.slice(first, first + MAX_ROUTE);
  const name = ({ id, state }) => (state === "finished" ? `${id} ✓` : id);
  const unlisted = job.operations.length - listed.length;
  const waiting = `${formatCount(job.waiting.length, "operation")} cannot be planned until a machine is back.`;
  return html`<h4>Route</h4>
    <ol>
      ${listed.map((one) => operationButton(one, name(one), select, one === selected))}
    </ol>
    ${unlisted ? html`<p class="muted">${unlisted} more are not listed.</p>` : nothing}
    ${job.waiting.length && !job.onHold ? html`<p class="alarm">${waiting}</p>` : nothing}`;
}

function jobDetails({ job, operation }, select) {
  const planned = job.operations.length > 0 && !job.waiting.length && !job.onHold;
  return html`<header>
      <h3>Job ${job.id}</h3>
      <button aria-label="Close the details" @click=${() => select()}>✕</button>
    </header>
    ${job.lateness ? html`<p class="late">${describeLateness(job.lateness)}</p>` : nothing}
    ${job.onHold ? html`<p class="alarm">On hold: its open work is not planned.</p>` : nothing}
    <div class="columns">
      <div>
        ${job.labels ? definitionList(job.labels) : nothing}
        ${definitionList({
          Due: job.due !== undefined && formatTime(job.due),
          [job.open ? "Ends" : "Ended"]:
            planned && formatTime(Math.max(...job.operations.map(({ end }) => end))),
          Quantity: describeQuantity(job),
          Weight: job.weight?.toString(),
          Cancelled: job.cancelled && "Yes",
        })}
        ${operation ? operationDetails(operation) : nothing}
      </div>
      <div>${route(job, operation, select)}</div>
    </div>`;
}

function notices(items, notice) {
  const rest = items.slice(FIRST_NOTICES, MAX_NOTICES).map(notice);
  const more = html`<li>
    <details>
      <summary>${items.length - FIRST_NOTICES} more</summary>
      <ul>
        ${rest}
      </ul>
    </details>
  </li>`;
  return [items.slice(0, FIRST_NOTICES).map(notice), rest.length ? more : nothing];
}

function overview(shop, select, showMachine) {
  const down = shop.machines.filter(({ activity }) => activity === "down");
  const waiting = shop.openJobs.filter((job) => job.waiting.length || job.onHold);
  const next = shop.machines
    .flatMap(({ work }) => work.find(({ state }) => state === "committed" || state === "draft") ?? [])
    .sort((a, b) => a.start - b.start);
  const downNotice = (machine) =>
    html`<li class="alarm">
      ${link(machine.id, () => showMachine(machine.id))} ${describeActivity(machine)}
    </li>`;
  const waitingNotice = (job) =>
    html`<li>${link(job.id, () => select(job))} ${job.onHold ? "is on hold" : "waits for a machine"}</li>`;
  return html`<div class="columns">
    <div>
      <h3>Needs attention</h3>
      <ul>
        ${notices(down, downNotice)} ${notices(waiting, waitingNotice)}
        ${down.length || waiting.length ? nothing : html`<li class="muted">No machine is down.</li>`}
      </ul>
    </div>
    <div>
      <h3>Next to start</h3>
      <ol>
        ${next.slice(0, MAX_NEXT).map((operation) => operationButton(operation, operation.job.id, select))}
      </ol>
      ${next.length ? nothing : html`<p class="muted">No work is planned.</p>`}
    </div>
  </div>`;
}

/** `select` takes a job and one of its operations; nothing, to close. */
export const details = (shop, selection, select, showMachine) =>
  selection.job ? jobDetails(selection, select) : overview(shop, select, showMachine);
