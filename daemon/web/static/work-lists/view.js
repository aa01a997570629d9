// One machine's work list, for a tablet at the machine or for paper; and the choice of machines.

import { machineDown, machineUp, withdrawStop } from "../actions/capacity.js";
import { actionButton } from "../actions/dialog.js";
import { reportButtons } from "../actions/operations.js";
import { overtime } from "../actions/overtime.js";
import { describeActivity, describeResources, describeStop } from "../descriptions.js";
import { formatClock, formatCount, formatDay, formatDue, formatNumber, formatPeriod } from "../format.js";
import { labelNames } from "../shop/labels.js";
import { PagedTable } from "../table.js";
import { byId, html, nothing, render, unbroken, viewLink } from "../templates.js";

const [FIRST_ROWS, MAX_LABELS] = [200, 2];

const openWork = ({ work }) => work.filter(({ state }) => state !== "finished");

/** Paused work that has no time comes first, since it waits at the machine. */
function workOf(shop, machine) {
  const paused = shop.openJobs.flatMap(
    ({ waiting }) => waiting.find((one) => one.reason === "paused" && one.machine === machine.id) ?? [],
  );
  return [...paused, ...openWork(machine)];
}

/** Where the pieces are, while an earlier step is open. */
function readiness({ job, state, start }) {
  if (!state || state === "running") return html`<b>${state ? "Running" : "Paused"}</b>`;
  const earlier = job.operations.find((one) => one.state !== "finished" && one.start < start);
  return earlier ? html`<span class="muted">At ${unbroken(earlier.machine)}</span>` : "Here";
}

const jobCell = ({ job, id }) =>
  html`<b>${viewLink(job.id, "orders", job.id)}</b> <span class="muted unbroken">op. ${id}</span>`;

const setupCell = ({ setupStart, start, setupResources }) =>
  setupStart < start ? `${formatClock(setupStart)} ${describeResources(setupResources)}` : "";

const workCell = ({ state, start, end, pinned }) =>
  state ? html`<span class=${state}>${formatPeriod(start, end)}${pinned ? ", pinned" : ""}</span>` : "";

function dueCell({ job }) {
  if (job.due === undefined) return "";
  const due = unbroken(formatDue(job.due));
  return job.lateness ? html`<span class="late">${due} <b>late</b></span>` : due;
}

function columnsFor(work) {
  const places = new Map(work.map((operation, index) => [operation, index + 1]));
  const labels = labelNames(work.map(({ job }) => job)).slice(0, MAX_LABELS);
  const labelCell = ({ job }) => labels.map((name) => html`<span class="label">${job.labels?.[name]}</span>`);
  return {
    "No.": (operation) => places.get(operation),
    Job: jobCell,
    ...(labels.length && { Item: labelCell }),
    Quantity: ({ job }) => formatNumber(job.quantity),
    ...(work.some(({ setupStart, start }) => setupStart < start) && { Setup: setupCell }),
    Work: workCell,
    ...(work.some(({ resources }) => resources) && { With: ({ resources }) => describeResources(resources) }),
    Due: dueCell,
    State: readiness,
    Report: (operation) => html`<div class="actions">${reportButtons(operation)}</div>`,
  };
}

function machineCard(machine) {
  return html`<li>
    <a class=${machine.activity} href="#machines/${encodeURIComponent(machine.id)}">
      <b>${machine.id}</b> <span>${describeActivity(machine)}</span>
      <span>${formatCount(openWork(machine).length, "operation")}</span>
    </a>
  </li>`;
}

function stopButtons({ id, activity, cause }) {
  if (activity !== "down") return actionButton("Machine is down", () => machineDown(id));
  return [
    actionButton("Machine is back", () => machineUp(id), "primary"),
    actionButton("Change the end", () => machineDown(id, cause)),
  ];
}

function heading(shop, machine, work) {
  const { id, activity, downtime, calendar } = machine;
  const stop = (one) =>
    html`<p class="notice">
      ${describeStop("down", one)}
      ${one.name ? actionButton("Withdraw", () => withdrawStop(id, one)) : nothing}
    </p>`;
  return html`<header>
      <h2>${id}</h2>
      <p class=${activity === "down" ? "alarm" : ""}>${describeActivity(machine)}</p>
      <p class="muted">
        ${formatCount(work.length, "operation")}, as of ${formatDay(shop.now)} ${formatClock(shop.now)}. Times
        in italics may change.
      </p>
      <div class="actions">
        ${stopButtons(machine)} ${calendar ? actionButton("Overtime", () => overtime({ id })) : nothing}
        <button @click=${() => print()}>Print</button>
      </div>
    </header>
    ${downtime.filter(({ start }) => start > shop.now).map(stop)}`;
}

export class WorkListView {
  #machineId;
  #table = new PagedTable(byId("work-list"), {
    key: ({ job, id }) => JSON.stringify([job.id, id]),
    firstRows: FIRST_ROWS,
  });

  open(machineId) {
    this.#machineId = machineId;
  }

  show(shop) {
    const machine = shop.machines.find(({ id }) => id === this.#machineId);
    byId("work-list").hidden = !machine;
    if (!machine) return this.#showMachines(shop);
    const work = workOf(shop, machine);
    document.title = `${machine.id} · ${document.title}`;
    render(heading(shop, machine, work), byId("machine"));
    this.#table.show(work, "No work is planned.", { columns: columnsFor(work) });
  }

  #showMachines(shop) {
    const missing = html`<p class="notice">The shop has no machine named ${this.#machineId}.</p>`;
    render(
      html`<header><h2>Work lists</h2></header>
        ${this.#machineId ? missing : nothing}
        <ul class="cards">
          ${shop.machines.map(machineCard)}
        </ul>`,
      byId("machine"),
    );
  }
}
