// The forms for one operation, floor reports and pins, and the buttons that open them.

import { request, shopPath } from "../api.js";
import { html, nothing } from "../templates.js";
import { actionButton } from "./dialog.js";
import { fieldRow, idsOf, instantOf, note, select, timeInput, timeText } from "./fields.js";

const REPORTS = {
  Start: "operation.started",
  Pause: "operation.paused",
  Resume: "operation.resumed",
  Complete: "operation.completed",
};

const nameOf = ({ job, id }) => `${job.id}, operation ${id}`;
const subjectOf = ({ job, id }) => ({ job: job.id, operation: id });
export const canBePinned = ({ state }) => state === "committed" || state === "draft";

function report(verb, operation) {
  const machine = verb === "Pause" ? undefined : operation.machine;
  return {
    title: `${verb} ${nameOf(operation)}${machine ? `, on ${machine}` : ""}`,
    events: () => [{ type: REPORTS[verb], ...subjectOf(operation), machine }],
  };
}

/** The reports that may follow a planned or a paused operation. */
export function reportButtons(operation) {
  const { state, reason } = operation;
  if (state === "finished") return nothing;
  const paused = reason === "paused" && !state;
  const verbs = paused ? ["Resume"] : state === "running" ? ["Pause", "Complete"] : ["Start", "Complete"];
  return verbs.map((verb) => actionButton(verb, () => report(verb, operation)));
}

async function machinesFor({ job, id }, shop) {
  const [{ definition }, layout] = await Promise.all([
    request(shopPath(shop.name, `jobs/${encodeURIComponent(job.id)}`)),
    request(shopPath(shop.name, "layout")),
  ]);
  const { machines = {}, group } = definition.operations.find((one) => one.id === id);
  return idsOf(
    layout.machines.filter((one) => Object.hasOwn(machines, one.id) || one.groups?.includes(group)),
  );
}

/** `target` is the `machine` and `start` to which the operation was dragged. */
export function pin(operation, target) {
  const { machine, start } = target ?? operation;
  const values = { machine, start: timeText(start) };
  let machines;
  return {
    title: `Pin ${nameOf(operation)}`,
    movesOthers: true,
    isFilledIn: Boolean(target),
    async prepare(shop) {
      machines = await machinesFor(operation, shop);
      if (target && !machines.includes(machine))
        throw new Error(`${machine} cannot do this operation, only ${machines.join(", ")}`);
    },
    fields: () => [
      fieldRow(select("Machine", values, "machine", machines), timeInput("Start", values, "start")),
      note("With no start, it is held to the machine, and the plan chooses when."),
    ],
    events: () => [
      {
        type: "operation.pinned",
        ...subjectOf(operation),
        machine: values.machine,
        start:
          values.start === timeText(operation.start) ? new Date(operation.start) : instantOf(values.start),
      },
    ],
  };
}

const unpin = (operation) => ({
  title: `Unpin ${nameOf(operation)}`,
  events: () => [{ type: "operation.unpinned", ...subjectOf(operation) }],
});

export const operationButtons = (operation) =>
  html`<div class="actions">
    ${reportButtons(operation)}
    ${canBePinned(operation) ? actionButton("Pin", () => pin(operation)) : nothing}
    ${operation.pinned && canBePinned(operation) ? actionButton("Unpin", () => unpin(operation)) : nothing}
  </div>`;
