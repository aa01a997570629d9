// What is proposed for the policy and not yet applied, an edit or a rollback, and the panel that shows it.
// Each has a `title`, its `changes`, and the `request` that applies it to the version that it was made for.

import { html, nothing } from "../templates.js";
import { groupsOf, readValue, valueAt } from "./schema.js";
import { changeList } from "./versions.js";

const ifVersion = (version) => ({ "If-Match": `"${version}"` });

/** A merge patch of only the keys that change, so that the others go on following the preset. */
export function patchOf(changes) {
  const patch = {};
  for (const { path, after } of changes) {
    path.slice(0, -1).reduce((node, name) => (node[name] ??= {}), patch)[path.at(-1)] = after;
  }
  return patch;
}

function changesOf(fields, policy, valueOf) {
  return fields
    .map((field) => ({
      ...field,
      before: valueAt(policy, field.path) ?? null,
      after: valueOf(field) ?? null,
    }))
    .filter(({ before, after }) => before !== after);
}

export class Edit {
  title = "Your changes";
  #texts = new Map();
  #base; // The version that was in force when the edit began.

  /** `current` is the version in force, as the history tells it. */
  follow(schema, current) {
    if (!this.current || (!this.changes.length && current.version !== this.#base)) {
      this.#texts.clear();
      this.#base = current.version;
    }
    [this.groups, this.current] = [groupsOf(schema), current];
  }

  get stale() {
    return this.#base !== this.current.version;
  }

  /** Keep the changes, over the version that has come meanwhile. */
  rebase() {
    this.#base = this.current.version;
  }

  discard() {
    this.#texts.clear();
    this.rebase();
  }

  set(field, text) {
    this.#texts.set(field.key, text);
  }

  textOf(field) {
    return this.#texts.get(field.key) ?? String(valueAt(this.current.policy, field.path) ?? "");
  }

  /** Whether the shop sets the key itself, rather than follow the daemon's policy or the preset. */
  isOverridden(field) {
    return valueAt(this.current.overrides, field.path) !== undefined;
  }

  get fields() {
    return this.groups.flatMap(({ fields }) => fields);
  }

  get changes() {
    const typed = this.fields.filter(({ key }) => this.#texts.has(key));
    return changesOf(typed, this.current.policy, (field) => readValue(field, this.textOf(field)));
  }

  get request() {
    return { route: "policy", method: "PATCH", body: patchOf(this.changes), headers: ifVersion(this.#base) };
  }
}

export class Rollback {
  constructor({ version, policy }, { fields, current }) {
    this.title = `Roll back to version ${version}`;
    this.changes = changesOf(fields, current.policy, ({ path }) => valueAt(policy, path));
    this.request = {
      route: "policy/rollback",
      method: "POST",
      body: { version },
      headers: ifVersion(current.version),
    };
  }
}

function staleNotice({ version, author }, rebase) {
  return html`<p class="notice">
    ${author ?? "Someone"} put version ${version} in force while you were editing; see the history.
    <button @click=${rebase}>Keep my changes</button>
  </p>`;
}

/** `actions` are `preview`, `shadow`, `apply`, `discard` and `rebase`. `status` is what came of the last. */
export function proposalPanel(proposal, actions, status) {
  const { title, changes } = proposal;
  const back = proposal instanceof Rollback;
  const empty = !back && !changes.length;
  const hint = back ? "No value differs." : "Change a field, preview what it does to the plan, and apply it.";
  const button = (name, action) =>
    html`<button type="button" ?disabled=${empty} @click=${action}>${name}</button>`;
  const submit = (event) => {
    event.preventDefault();
    actions.apply();
  };
  const author = localStorage.getItem("author") ?? "";
  return html`<h2>${title}</h2>
    ${changes.length ? changeList(changes) : html`<p class="muted">${hint}</p>`}
    ${proposal.stale ? staleNotice(proposal.current, actions.rebase) : nothing}
    <form @submit=${submit}>
      <div class="inline">
        <label>Who <input id="author" required maxlength="200" value=${author} /></label>
        <label class="wide">Why <input id="reason" maxlength="500" autocomplete="off" /></label>
      </div>
      <div class="inline">
        ${button("Preview", actions.preview)} ${back ? nothing : button("Run as a shadow", actions.shadow)}
        <button class="primary" ?disabled=${empty}>${back ? "Confirm the rollback" : "Apply"}</button>
        ${button(back ? "Cancel" : "Discard", actions.discard)}
      </div>
    </form>
    <div id="answer" role="alert" class=${status?.tone}>${status?.text}</div>`;
}
