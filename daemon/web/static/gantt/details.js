// The panel beside the chart: the selected operation and its job, or else what needs attention.

import { spellCode, spellCount, spellPeriod, spellSpan, spellTime, spellTitle } from "../spelling.js";
import { html, link, nothing } from "../templates.js";
import { describeActivity, describeLateness, describeQuantity } from "./wording.js";

const [MOST_STEPS, FIRST_NOTICES, MOST_NOTICES, MOST_NEXT] = [30, 5, 200, 6];

const facts = (pairs) =>
  html`<dl>
    ${Object.entries(pairs).map(([name, value]) =>
      value
        ? html`<dt>${name}</dt>
            <dd>${value}</dd>`
        : nothing,
    )}
  </dl>`;

function operationFacts({ id, machine, state, begin, start, end, leave, family, pinned, reason }) {
  return html`<h4>Operation ${id} on ${machine}</h4>
    ${facts({
      State: spellTitle(state) + (pinned ? ", pinned" : ""),
      Setup: begin < start && spellPeriod(begin, start),
      Work: `${spellPeriod(start, end)} (${spellSpan(end - start)})`,
      Blocked: leave > end && `${spellPeriod(end, leave)} (${spellSpan(leave - end)})`,
      Family: family,
      "Moved by": reason && state !== "draft" && spellCode(reason),
    })}`;
}

function stepButton(step, name, select, current = false) {
  return html`<li>
    <button class="step" aria-current=${current} @click=${() => select(step.job, step)}>
      <span>${name}</span> <span>${step.machine}</span> <span>${spellTime(step.start)}</span>
    </button>
  </li>`;
}

function route(job, operation, select) {
  const first = Math.max(0, job.operations.indexOf(operation) - MOST_STEPS / 2);
  const steps = job.operations.slice(first, first + MOST_STEPS);
  const name = ({ id, state }) => (state === "finished" ? `${id} ✓` : id);
  const unlisted = job.operations.length - steps.length;
  const waiting = `${spellCount(job.waiting.length, "operation")} cannot be planned until a machine is back.`;
  return html`<h4>Route</h4>
    <ol>
      ${steps.map((step) => stepButton(step, name(step), select, step === operation))}
    </ol>
    ${unlisted ? html`<p class="quiet">${unlisted} more are not listed.</p>` : nothing}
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
        ${job.labels ? facts(job.labels) : nothing}
        ${facts({
          Due: job.due !== undefined && spellTime(job.due),
          [job.open ? "Ends" : "Ended"]:
            planned && spellTime(Math.max(...job.operations.map(({ end }) => end))),
          Quantity: describeQuantity(job),
          Weight: job.weight?.toString(),
          Cancelled: job.cancelled && "Yes",
        })}
        ${operation ? operationFacts(operation) : nothing}
      </div>
      <div>${route(job, operation, select)}</div>
    </div>`;
}

function notices(items, notice) {
  const rest = items.slice(FIRST_NOTICES, MOST_NOTICES).map(notice);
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

function attention(floor, select, showMachine) {
  const down = floor.machines.filter(({ activity }) => activity === "down");
  const waiting = floor.openJobs.filter((job) => job.waiting.length || job.onHold);
  const next = floor.machines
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
        ${down.length || waiting.length ? nothing : html`<li class="quiet">No machine is down.</li>`}
      </ul>
    </div>
    <div>
      <h3>Next to start</h3>
      <ol>
        ${next.slice(0, MOST_NEXT).map((step) => stepButton(step, step.job.id, select))}
      </ol>
      ${next.length ? nothing : html`<p class="quiet">No work is planned.</p>`}
    </div>
  </div>`;
}

/** `select` takes a job and one of its operations; nothing, to close. */
export const details = (floor, selection, select, showMachine) =>
  selection.job ? jobDetails(selection, select) : attention(floor, select, showMachine);
