// The order list: each job's terms and forecast, to sort, search and export.

import { describeCause } from "../descriptions.js";
import {
  HOUR,
  MINUTE,
  formatClock,
  formatCount,
  formatDay,
  formatDue,
  formatDuration,
  formatNumber,
  formatTitle,
  isMidnight,
  localDate,
  localTime,
} from "../format.js";
import { nameTests } from "../gantt/navigation.js";
import { jobDetails } from "../panels/job-details.js";
import { labelColumns, labelNames } from "../shop/labels.js";
import { PagedTable } from "../table.js";
import { byId, html, link, nothing, render, unbroken } from "../templates.js";
import { downloadCsv } from "./csv.js";

const FIRST_ROWS = 300;

function reasonOf({ state, waiting, lateness }) {
  const cause = state === "waiting" ? waiting[0] : lateness;
  return cause && describeCause(cause);
}

const lateBy = ({ lateness }) => lateness?.duration;
const stateOf = ({ state }) => (state === "waiting" ? "Not planned" : formatTitle(state));
const textsOf = (job) => [job.id, ...Object.values(job.labels ?? {}), stateOf(job), reasonOf(job)];

function found(jobs, query) {
  if (!query.trim()) return jobs;
  const [whole, partial] = nameTests(query).map((test) => jobs.filter((job) => textsOf(job).some(test)));
  return whole.length ? whole : partial;
}

function latenessCell(job) {
  if (!job.lateness) return nothing;
  return html`<b class="late unbroken"
    >${lateBy(job) === Infinity ? "No end" : formatDuration(lateBy(job))}</b
  >`;
}

/** A due date at midnight is written as the last minute of the day that ends then. */
function csvRows(jobs, labels) {
  const time = (value) => (value === undefined ? "" : localTime(value).slice(0, 16).replace("T", " "));
  const row = (job) => [
    job.id,
    ...labels.map((name) => job.labels?.[name]),
    job.quantity,
    time(job.due !== undefined && isMidnight(job.due) ? job.due - MINUTE : job.due),
    time(job.end),
    Number.isFinite(lateBy(job)) ? Math.ceil(lateBy(job) / HOUR) : "",
    stateOf(job),
    reasonOf(job),
  ];
  const headings = ["Quantity", "Due", "Forecast", "Hours late", "State", "Reason"];
  return [["Order", ...labels.map(formatTitle), ...headings], ...jobs.map(row)];
}

export class OrdersView {
  #shop;
  #selected;
  #showOperation;
  #table = new PagedTable(byId("order-list"), {
    key: ({ id }) => id,
    sortedBy: "Due",
    firstRows: FIRST_ROWS,
  });

  /** `showOperation` is called with a job and the operation of it that is chosen. */
  constructor(showOperation) {
    this.#showOperation = showOperation;
    for (const id of ["order-search", "only-late"]) byId(id).addEventListener("input", () => this.#render());
    byId("export").addEventListener("click", () => this.#export());
  }

  /** Begin with a search for `query`, or with all orders. A job of that name is chosen. */
  open(query = "") {
    [byId("order-search").value, byId("only-late").checked, this.#selected] = [query, false, query];
  }

  show(shop, { isOptimising }) {
    byId("optimising").hidden = !isOptimising;
    this.#shop = shop;
    this.#render();
  }

  /** Those of the schedule. The others are known only from old segments. */
  get #jobs() {
    return [...this.#shop.jobs.values()].filter(({ weight }) => weight !== undefined);
  }

  #select(job, operation) {
    if (operation) return this.#showOperation(job, operation);
    this.#selected = job?.id;
    this.#render();
  }

  #render() {
    if (!this.#shop) return;
    const all = this.#jobs;
    const jobs = found(all, byId("order-search").value).filter(
      (job) => job.lateness || !byId("only-late").checked,
    );
    this.#table.show(jobs, all.length ? "No order is found." : "The shop has no orders.", this.#columns(all));
    const share = jobs.length < all.length ? `${formatNumber(jobs.length)} of ` : "";
    const late = formatNumber(jobs.filter(({ lateness }) => lateness).length);
    byId("order-count").textContent = `${share}${formatCount(all.length, "order")}, ${late} late`;
    const job = this.#shop.jobs.get(this.#selected);
    byId("order-details").hidden = !job;
    render(job ? jobDetails({ job }, this.#select.bind(this)) : nothing, byId("order-details"));
  }

  #columns(jobs) {
    const labels = labelColumns(jobs);
    const name = (job) =>
      html`<span aria-current=${job.id === this.#selected}>${link(job.id, () => this.#select(job))}</span>`;
    const columns = {
      Order: name,
      ...labels,
      Quantity: ({ quantity }) => formatNumber(quantity),
      Due: ({ due }) => (due === undefined ? "" : unbroken(formatDue(due))),
      Forecast: ({ end }) => (end === undefined ? "" : unbroken(`${formatDay(end)} ${formatClock(end)}`)),
      "Late by": latenessCell,
      State: (job) => unbroken(stateOf(job)),
      Reason: reasonOf,
    };
    const sortKeys = {
      Order: ({ id }) => id,
      ...labels,
      Quantity: ({ quantity }) => quantity,
      Due: ({ due }) => due,
      Forecast: ({ end }) => end,
      "Late by": lateBy,
      State: stateOf,
      Reason: reasonOf,
    };
    return { columns, sortKeys };
  }

  #export() {
    const { name, now } = this.#shop;
    downloadCsv(`${name} orders ${localDate(now)}.csv`, csvRows(this.#table.sorted, labelNames(this.#jobs)));
  }
}
