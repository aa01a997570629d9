// The forms for the events of a what-if. Each has its fields, and makes events of them.

import { HOUR, MINUTE, SECOND } from "../format.js";
import { html, live } from "../templates.js";

const MAX_INPUT = 8760; // The hours of a year.

const instant = (time) => new Date(time).toISOString();

/** A labelled input that keeps `values[name]` up to date. */
function input(label, values, name, { type = "number", required = true } = {}) {
  const entered = ({ target }) => (values[name] = target.value);
  return html`<label
    >${label}
    <input
      type=${type}
      min="0"
      max=${MAX_INPUT}
      step="any"
      ?required=${required}
      .value=${live(values[name])}
      @input=${entered}
    />
  </label>`;
}

function machineSelect(values, machines) {
  if (!machines.includes(values.machine)) values.machine = machines[0];
  const option = (id) => html`<option .value=${id} .selected=${live(id === values.machine)}>${id}</option>`;
  return html`<label
    >Machine
    <select required @input=${({ target }) => (values.machine = target.value)}>
      ${machines.map(option)}
    </select></label
  >`;
}

class RushOrder {
  static title = "A rush order";
  static #count = 0;
  #values = { job: `Rush ${++RushOrder.#count}`, due: "2", weight: "10" };
  #operations = [{ minutes: "15" }];

  fields(machines, onChange) {
    const setOperations = (operations) => () => {
      this.#operations = operations;
      onChange();
    };
    const operationRow = (values, index) =>
      html`<li class="inline">
        ${machineSelect(values, machines)} ${input("Minutes", values, "minutes")}
        <button
          type="button"
          aria-label="Remove operation ${index + 1}"
          ?hidden=${this.#operations.length < 2}
          @click=${setOperations(this.#operations.toSpliced(index, 1))}
        >
          ✕
        </button>
      </li>`;
    return html`<div class="inline">
        ${input("Name", this.#values, "job", { type: "text" })}
        ${input("Due in, hours", this.#values, "due", { required: false })}
        ${input("Weight", this.#values, "weight")}
      </div>
      <ol aria-label="Operations, in order">
        ${this.#operations.map(operationRow)}
      </ol>
      <button type="button" class="link" @click=${setOperations([...this.#operations, { minutes: "15" }])}>
        Add the next operation
      </button>`;
  }

  events(now) {
    const { job, due, weight } = this.#values;
    const operations = this.#operations.map(({ machine, minutes }) => ({
      machines: { [machine]: (minutes * MINUTE) / SECOND },
    }));
    return [
      {
        type: "job.arrived",
        job,
        due: due ? instant(now + due * HOUR) : undefined,
        weight: Number(weight),
        operations,
      },
    ];
  }
}

class MachineDown {
  static title = "A machine is lost";
  #values = { after: "0", hours: "2" };

  fields(machines) {
    return html`<div class="inline">
      ${machineSelect(this.#values, machines)} ${input("For, hours", this.#values, "hours")}
      ${input("Starting in, hours", this.#values, "after")}
    </div>`;
  }

  events(now) {
    const { machine, after, hours } = this.#values;
    const start = now + after * HOUR;
    return [
      {
        type: "machine.down",
        machine,
        from: start > now ? instant(start) : undefined,
        until: instant(start + hours * HOUR),
      },
    ];
  }
}

class OtherEvents {
  static title = "Other events";
  #text = "";

  fields() {
    return html`<label
      >One event, or an array, as JSON
      <textarea
        required
        rows="4"
        placeholder='{"type": "job.cancelled", "job": "J7"}'
        .value=${live(this.#text)}
        @input=${({ target }) => (this.#text = target.value)}
      ></textarea>
    </label>`;
  }

  events() {
    return [JSON.parse(this.#text)].flat();
  }
}

export const EVENT_FORMS = [RushOrder, MachineDown, OtherEvents];
