// The forms for one job, and the buttons that open them.

import { MINUTE, formatNumber, isMidnight } from "../format.js";
import { html, nothing } from "../templates.js";
import { actionButton } from "./dialog.js";
import { fieldRow, input, instantOf, note, timeText } from "./fields.js";

const EXPEDITE_FACTOR = 10;

/** The fields of a due date. With no time, the job is due at the end of the day. */
function dueFields(job) {
  const endsDay = job.due !== undefined && isMidnight(job.due);
  const [date, time] = timeText(endsDay ? job.due - MINUTE : job.due).split("T");
  const values = { date, time: endsDay ? "" : time };
  const [initial, endOfDay] = [JSON.stringify(values), "24:00"];
  return {
    fields: (required) => [
      input("Due on", values, "date", { type: "date", required, max: "2199-12-31" }),
      input("At, if not the day's end", values, "time", { type: "time", required: false }),
    ],
    /** Undefined while it is unchanged. */
    due() {
      if (JSON.stringify(values) === initial) return undefined;
      return values.date ? instantOf(`${values.date}T${values.time || endOfDay}`) : null;
    },
  };
}

function expedite(job) {
  const [values, date] = [{ weight: String(EXPEDITE_FACTOR * (job.weight || 1)) }, dueFields(job)];
  return {
    title: `Expedite ${job.id}`,
    movesOthers: true,
    fields: () => [
      fieldRow(input("Weight", values, "weight"), date.fields(true)),
      note(
        `Its lateness counts by its weight, which is ${formatNumber(job.weight)} now. ` +
          "A job that is on time gains only from an earlier due date.",
      ),
    ],
    events: () => [{ type: "job.updated", job: job.id, weight: Number(values.weight), due: date.due() }],
  };
}

function redate(job) {
  const date = dueFields(job);
  return {
    title: `Re-date ${job.id}`,
    movesOthers: true,
    fields: () => fieldRow(date.fields(false)),
    events() {
      if (date.due() === undefined) throw new Error("the due date is as it was");
      return [{ type: "job.updated", job: job.id, due: date.due() }];
    },
  };
}

const hold = ({ id, onHold }) => ({
  title: onHold ? `Take ${id} off hold` : `Put ${id} on hold`,
  movesOthers: true,
  isFilledIn: true,
  events: () => [{ type: onHold ? "job.resumed" : "job.paused", job: id }],
});

export function jobButtons(job) {
  if (!job.open) return nothing;
  return html`<div class="actions">
    ${actionButton("Expedite", () => expedite(job))} ${actionButton("Re-date", () => redate(job))}
    ${actionButton(job.onHold ? "Take off hold" : "Hold", () => hold(job))}
  </div>`;
}
