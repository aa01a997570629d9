// The policy's fields: the common choices, and folded away all of its keys.

import { SECOND, formatDuration, formatTitle } from "../format.js";
import { html, live, nothing } from "../templates.js";
import { commonChoices } from "./choices.js";
import { choicesOf } from "./schema.js";

/** Descriptions mark names with backticks. */
const withCode = (text = "") =>
  text.split("`").map((part, index) => (index % 2 ? html`<code>${part}</code>` : part));

function control(field, text, enter) {
  const [id, hint] = [`key-${field.key}`, `hint-${field.key}`];
  const entered = ({ target }) => enter(field, target.value);
  if (field.kind === "choice") {
    const option = (choice) =>
      html`<option value=${choice} .selected=${live(choice === text)}>${choice || "default"}</option>`;
    const choices = new Set([...choicesOf(field).map(String), text]);
    return html`<select id=${id} aria-describedby=${hint} @change=${entered}>
      ${[...choices].map(option)}
    </select>`;
  }
  return html`<input
    id=${id}
    aria-describedby=${hint}
    type=${field.kind === "number" ? "number" : "text"}
    min=${field.minimum ?? field.exclusiveMinimum ?? nothing}
    max=${field.maximum ?? field.exclusiveMaximum ?? nothing}
    step=${field.type === "integer" ? 1 : "any"}
    placeholder="default"
    autocomplete="off"
    .value=${live(text)}
    @input=${entered}
  />`;
}

function row(field, edit, changed, enter) {
  const text = edit.textOf(field);
  const seconds = field.kind === "duration" && Number(text);
  const reset = html`<button
    type="button"
    class="link"
    aria-label="Reset ${field.key}"
    @click=${() => enter(field, "")}
  >
    Reset
  </button>`;
  return html`<div class="field ${changed ? "changed" : ""}">
    <label for="key-${field.key}"
      >${field.title ?? formatTitle(field.path.at(-1))}${changed ? html` <em>changed</em>` : nothing}</label
    >
    ${control(field, text, enter)}
    <span class="muted">
      ${field.kind === "duration" ? (seconds >= 90 ? `s (${formatDuration(seconds * SECOND)})` : "s") : nothing}
      ${edit.isOverridden(field) && text ? reset : nothing}
    </span>
    <p id="hint-${field.key}" class="muted">${withCode(field.description)}</p>
  </div>`;
}

/** `enter` is called with a field and its new text. */
export function policyForm(edit, enter) {
  const changed = new Set(edit.changes.map(({ key }) => key));
  const group = ({ path, description, fields }) =>
    html`<fieldset>
      ${
        path.length
          ? html`<legend>${formatTitle(path.join(" "))}</legend>
              <p class="muted">${withCode(description)}</p>`
          : nothing
      }
      ${fields.map((field) => row(field, edit, changed.has(field.key), enter))}
    </fieldset>`;
  return html`<h2>Policy, version ${edit.current.version}</h2>
    <form @submit=${(event) => event.preventDefault()}>
      ${commonChoices(edit, changed, enter)}
      <details>
        <summary>All settings, with those of the engines</summary>
        ${edit.groups.map(group)}
      </details>
    </form>`;
}
