// What is proposed for the policy and not yet applied: an edit, or a rollback.
// Each has a `title`, its `changes`, and the `request` that applies it to the version that it was made for.

import { groupsOf, readValue, valueAt } from "./schema.js";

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
  isOwn(field) {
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
