// Upload a plant workbook, see how it differs from the shop, and apply that.

import { actionButton } from "../actions/dialog.js";
import { checkbox, fieldRow, input, select } from "../actions/fields.js";
import { LONG_TIMEOUT, authEvents, request, shopPath } from "../api.js";
import { formatCount, formatNumber, formatTitle, zoneName } from "../format.js";
import { PagedTable } from "../table.js";
import { byId, html, nothing, render } from "../templates.js";

const MAX_PREVIEWED_EVENTS = 100; // What a what-if takes by default.
const VERBS = { add: "to add", change: "to change", remove: "to remove" };
const CHOICES = {
  unit: ["s", "min", "h"],
  dates: ["dmy", "mdy"],
  decimal: ["point", "comma"],
  due_day: ["start", "end"],
};

function summary({ shop, new_shop: isNew, changes }) {
  const byVerb = Object.groupBy(changes, ({ verb }) => verb);
  const counts = Object.keys(VERBS).flatMap((verb) =>
    byVerb[verb] ? `${formatNumber(byVerb[verb].length)} ${VERBS[verb]}` : [],
  );
  if (!changes.length) return `${shop} is in line with the workbook.`;
  return `${isNew ? "A new shop, " : ""}${shop}: ${counts.join(", ")}.`;
}

function account({ read, facts, doubts, notes }) {
  return html`${[...doubts, ...notes].map((text) => html`<p class="notice">${text}</p>`)}
    <details open>
      <summary>${read}</summary>
      <dl>
        ${facts.map(
          ([topic, text]) =>
            html`<dt>${formatTitle(topic)}</dt>
              <dd>${text}</dd>`,
        )}
      </dl>
    </details>`;
}

export class WorkbookView {
  #values = {};
  #shopName;
  #file;
  #state = {}; // Whether it `isReading`, or else its `result` or `error`.
  #onApplied;
  #table = new PagedTable(byId("workbook-changes"), {
    columns: {
      Change: ({ verb }) => html`<span class=${verb === "remove" ? "alarm" : ""}>${formatTitle(verb)}</span>`,
      What: ({ subject }) => subject,
      Detail: ({ detail }) => detail,
    },
  });

  /** `onApplied` is called with the name of the shop that has been changed. */
  constructor(onApplied) {
    this.#onApplied = onApplied;
    authEvents.addEventListener("token", () => this.#state.error?.status === 401 && this.#compare());
  }

  /** With no `shop`, it offers to make one, of the name that was asked for. */
  show(shop, askedName) {
    const name = shop?.name ?? askedName ?? "plant";
    if (name === this.#shopName) return;
    [this.#shopName, this.#state] = [name, {}];
    this.#values = { shop: name, timezone: zoneName() };
    this.#render();
  }

  #set(state) {
    this.#state = state;
    this.#render();
  }

  async #compare() {
    if (!this.#file || !byId("workbook-form").firstElementChild.reportValidity()) return;
    const { shop, columns = "", ...options } = this.#values;
    const named = columns.split(";").map((text) => ["column", text.trim()]);
    const query = new URLSearchParams([...Object.entries(options), ...named].filter(([, text]) => text));
    const reading = { isReading: true };
    this.#set(reading);
    const outcome = await request(shopPath(shop.trim(), `workbook?${query}`), {
      method: "POST",
      body: this.#file,
      timeout: LONG_TIMEOUT,
    }).then(
      (result) => ({ result }),
      (error) => ({ error }),
    );
    if (this.#state === reading) this.#set(outcome);
  }

  /** The file is copied, since a browser will not read one again that has been saved since. */
  async #choose(picker) {
    const [file] = picker.files;
    if (!file) return;
    this.#file = new File([await file.arrayBuffer()], file.name);
    picker.value = "";
    this.#render();
    this.#compare();
  }

  #asAction({ shop, new_shop: isNew, events, changes }) {
    const isPreviewed = !isNew && events.length <= MAX_PREVIEWED_EVENTS;
    return {
      title: `${formatCount(changes.length, "change")} from ${this.#file.name}`,
      shopName: shop,
      reason: this.#file.name,
      movesOthers: isPreviewed,
      isFilledIn: isPreviewed,
      events: () => events,
      onApplied: () => {
        this.#file = undefined;
        this.#set({});
        this.#onApplied(shop);
      },
    };
  }

  #form() {
    const values = this.#values;
    const submit = (event) => {
      event.preventDefault();
      this.#compare();
    };
    const choice = ([name, choices]) => select(`--${name.replace("_", "-")}`, values, name, ["", ...choices]);
    return html`<form @submit=${submit} @input=${() => this.#set({})}>
      ${fieldRow(
        input("Into the shop", values, "shop", { type: "text" }),
        input("Time zone of its dates", values, "timezone", { type: "text" }),
      )}
      <label class="file">
        ${this.#file ? `${this.#file.name}: choose or drop another` : "Choose or drop a workbook (.xlsx)"}
        <input type="file" accept=".xlsx,.xlsm" @change=${({ target }) => this.#choose(target)} />
      </label>
      <details>
        <summary>If a message asks for a flag</summary>
        ${fieldRow(
          Object.entries(CHOICES).map(choice),
          input("--column", values, "columns", {
            type: "text",
            required: false,
            hint: "due=Ship by; part=Item",
          }),
          input("--source", values, "source", { type: "text", required: false, hint: "sync" }),
        )}
        ${checkbox("--recount", Boolean(values.recount), (on) => (values.recount = on && "true"))}
      </details>
      ${this.#file ? html`<button>Compare ${this.#file.name} again</button>` : nothing}
    </form>`;
  }

  #outcome() {
    const { isReading, error, result, mayRemove = false } = this.#state;
    if (isReading) return html`<p><progress></progress> Reading ${this.#file.name}.</p>`;
    if (error) return html`<p class="alarm">${this.#file.name} cannot be used: ${error.message}</p>`;
    if (!result)
      return html`<p class="muted">
        Choose a workbook to see its changes. Nothing is sent until you apply them.
      </p>`;
    const consent = html`<p class="notice">
      ${formatTitle(result.removes_many ?? "")}, as a filtered or cut-off export would.
      ${checkbox("That is meant", mayRemove, (on) => this.#set({ result, mayRemove: on }))}
    </p>`;
    const canApply = result.events.length && (mayRemove || !result.removes_many);
    return html`<p class="headlines">${summary(result)}</p>
      ${result.removes_many ? consent : nothing}
      ${canApply ? actionButton("Apply the changes", () => this.#asAction(result), "primary") : nothing}
      ${account(result)}`;
  }

  #render() {
    render(this.#form(), byId("workbook-form"));
    render(this.#outcome(), byId("workbook-result"));
    this.#table.show(this.#state.result?.changes ?? [], "");
  }
}
