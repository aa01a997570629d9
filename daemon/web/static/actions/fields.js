// Labelled controls, each of which keeps `values[name]` up to date with its text.

import { localTime, readLocalTime } from "../format.js";
import { html, live, nothing } from "../templates.js";

/** A time as the text of a `timeInput`, and that text as an instant for an event. */
export const timeText = (time) => (Number.isFinite(time) ? localTime(time).slice(0, 16) : "");
export const instantOf = (text) => (text ? new Date(readLocalTime(text)).toISOString() : undefined);

export function input(label, values, name, { type = "number", required = true, min, max, step, hint } = {}) {
  const isNumber = type === "number";
  return html`<label class=${type}
    >${label}
    <input
      type=${type}
      min=${min ?? (isNumber ? 0 : nothing)}
      max=${max ?? nothing}
      step=${step ?? (isNumber ? "any" : nothing)}
      placeholder=${hint ?? nothing}
      ?required=${required}
      .value=${values[name] ?? ""}
      @input=${({ target }) => (values[name] = target.value)}
    />
  </label>`;
}

export const timeInput = (label, values, name, options) =>
  input(label, values, name, {
    type: "datetime-local",
    required: false,
    max: "2199-12-31T23:59",
    ...options,
  });

/** The first of the `choices` is taken where the value is none of them. */
export function select(label, values, name, choices) {
  if (!choices.includes(values[name])) values[name] = choices[0];
  const option = (id) => html`<option .value=${id} .selected=${live(id === values[name])}>${id}</option>`;
  return html`<label
    >${label}
    <select @input=${({ target }) => (values[name] = target.value)}>
      ${choices.map(option)}
    </select></label
  >`;
}

export const checkbox = (label, checked, set) =>
  html`<label class="choice">
    <input type="checkbox" .checked=${live(checked)} @input=${({ target }) => set(target.checked)} />
    ${label}
  </label>`;

export const fieldRow = (...fields) => html`<div class="inline">${fields}</div>`;
export const note = (text) => html`<p class="muted">${text}</p>`;
export const idsOf = (items) => items.map(({ id }) => id);
