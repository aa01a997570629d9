// The forms that a what-if offers: those of the actions, a rush order, and any events as JSON.

import { machineDown, materialUpdate, resourceAbsent } from "../actions/capacity.js";
import { fieldRow, idsOf, input, select } from "../actions/fields.js";
import { overtime } from "../actions/overtime.js";
import { HOUR, MINUTE, SECOND } from "../format.js";
import { html, link, live, repeat } from "../templates.js";

const MAX_INPUT = 8760; // The hours of a year.
let rushOrders = 0;

function rushOrder() {
  const values = { job: `Rush ${++rushOrders}`, due: "2", weight: "10" };
  let operations = [{ minutes: "15" }];
  return {
    title: "A rush order",
    fields(shop, onChange) {
      const setOperations = (changed) => () => {
        operations = changed;
        onChange();
      };
      const operationRow = (step, index) =>
        html`<li class="inline">
          ${select("Machine", step, "machine", idsOf(shop.machines))}
          ${input("Minutes", step, "minutes", { max: MAX_INPUT })}
          <button
            type="button"
            aria-label="Remove operation ${index + 1}"
            ?hidden=${operations.length < 2}
            @click=${setOperations(operations.toSpliced(index, 1))}
          >
            ✕
          </button>
        </li>`;
      return html`${fieldRow(
          input("Name", values, "job", { type: "text" }),
          input("Due in, hours", values, "due", { required: false, max: MAX_INPUT }),
          input("Weight", values, "weight"),
        )}
        <ol aria-label="Operations, in order">
          ${repeat(operations, (step) => step, operationRow)}
        </ol>
        ${link("Add the next operation", setOperations([...operations, { minutes: "15" }]))}`;
    },
    events: ({ now }) => [
      {
        type: "job.arrived",
        job: values.job,
        due: values.due ? new Date(now + values.due * HOUR) : undefined,
        weight: Number(values.weight),
        operations: operations.map(({ machine, minutes }) => ({
          machines: { [machine]: (minutes * MINUTE) / SECOND },
        })),
      },
    ],
  };
}

function otherEvents() {
  let text = "";
  return {
    title: "Other events",
    fields: () =>
      html`<label
        >One event, or an array, as JSON
        <textarea
          required
          rows="4"
          placeholder='{"type": "job.cancelled", "job": "J7"}'
          .value=${live(text)}
          @input=${({ target }) => (text = target.value)}
        ></textarea>
      </label>`,
    events: () => [JSON.parse(text)].flat(),
  };
}

/** By name, what makes each form that suits the shop. */
export const eventForms = (shop, hasMaterials) => ({
  "A rush order": rushOrder,
  "A machine is lost": () => machineDown(undefined, { end: shop.now + 2 * HOUR }),
  ...([...shop.machines, ...shop.resources].some(({ calendar }) => calendar) && {
    Overtime: () => overtime(),
  }),
  ...(shop.resources.length && { "An operator is absent": () => resourceAbsent() }),
  ...(hasMaterials && { "A delivery moves": () => materialUpdate() }),
  "Other events": otherEvents,
});
