// The few choices that an operations team makes, in its words and units. Each sets keys of the policy.

import { html, live, nothing } from "../templates.js";

const GOALS = [
  "weighted_tardiness",
  "flow_time",
  "makespan",
  "weighted_completion",
  "start_delay",
  "end_delay",
];
const goal = (weights) => Object.fromEntries(GOALS.map((term) => [`objective.${term}`, weights[term] ?? 0]));

/** A choice has `options`, each with the values of some keys; or one `key`, `per` times its amount. */
const CHOICES = [
  {
    label: "What matters most",
    options: {
      "Meeting due dates": goal({ weighted_tardiness: 1 }),
      "Due dates, then short lead times": goal({ weighted_tardiness: 1, flow_time: 0.05 }),
      "Short lead times": goal({ flow_time: 1 }),
      "Finishing all work early": goal({ makespan: 1 }),
    },
    hint: "Short lead times also mean less work in progress.",
  },
  {
    label: "Notice for the floor",
    key: "retain.freeze",
    per: 60,
    unit: "minutes",
    hint: "Work is committed this long before it begins, and then changes only if an event forces it.",
  },
  {
    label: "An hour of changeover counts as",
    key: "objective.setup_time",
    per: 1,
    unit: "hours of one job's delay",
    hint: "Above 0, like work is grouped even where that delays a job.",
  },
  {
    label: "Reordering the next hours",
    options: {
      "For any gain": { "solve.steadiness": 0 },
      "For a fair gain": { "solve.steadiness": 0.5 },
      "Only for a large gain": { "solve.steadiness": 3 },
    },
    hint: "How readily the near future of an order book is changed before it is committed.",
  },
  {
    label: "Publish a new date once it moves by",
    key: "forecast.tolerance",
    per: 60,
    unit: "minutes",
    hint: "For the forecasts that an ERP reads from Kafka.",
  },
];

function optionSelect({ options }, id, textOf, enter) {
  const isChosen = (values) => Object.entries(values).every(([key, value]) => textOf(key) === String(value));
  const chosen = Object.keys(options).find((name) => isChosen(options[name]));
  const choose = ({ target }) =>
    Object.entries(options[target.value]).forEach(([key, value]) => enter(key, String(value)));
  return html`<select id=${id} aria-describedby="${id}-hint" @change=${choose}>
    <option disabled ?hidden=${chosen} .selected=${live(!chosen)}>As under all settings</option>
    ${Object.keys(options).map((name) => html`<option .selected=${live(name === chosen)}>${name}</option>`)}
  </select>`;
}

function amountInput({ key, per }, id, textOf, enter) {
  const amount = textOf(key) ? Number((textOf(key) / per).toPrecision(6)) : NaN;
  return html`<input
    id=${id}
    aria-describedby="${id}-hint"
    type="number"
    min="0"
    step="any"
    .value=${Number.isFinite(amount) ? String(amount) : ""}
    @input=${({ target }) => enter(key, target.value && String(target.value * per))}
  />`;
}

/** `changed` has the keys that differ from the policy in force. `enter` takes a field and its new text. */
export function commonChoices(edit, changed, enter) {
  const fields = new Map(edit.fields.map((field) => [field.key, field]));
  const textOf = (key) => edit.textOf(fields.get(key));
  return CHOICES.map((choice, index) => {
    const keys = choice.options ? Object.keys(Object.values(choice.options)[0]) : [choice.key];
    const [id, isChanged] = [`choice-${index}`, keys.some((key) => changed.has(key))];
    const control = choice.options ? optionSelect : amountInput;
    return html`<div class="field common ${isChanged ? "changed" : ""}">
      <label for=${id}>${choice.label}${isChanged ? html` <em>changed</em>` : nothing}</label>
      <span>
        ${control(choice, id, textOf, (key, text) => enter(fields.get(key), text))} ${choice.unit}
      </span>
      <p id="${id}-hint" class="muted">${choice.hint}</p>
    </div>`;
  });
}
