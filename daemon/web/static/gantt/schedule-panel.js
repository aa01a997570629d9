// The schedule panel: chart or table, with the search, the selection and the keys that they share.

import { actionDialog } from "../actions/dialog.js";
import { canBePinned, pin } from "../actions/operations.js";
import { describeJob, describeLateness, describeOperation, describeResources } from "../descriptions.js";
import { DAY, formatCount, formatPeriod, formatTime, formatTitle } from "../format.js";
import { overview } from "../panels/attention.js";
import { jobDetails } from "../panels/job-details.js";
import { PagedTable } from "../table.js";
import { byId, html, link, render } from "../templates.js";
import { onThemeChange } from "../theme.js";
import { GanttChart } from "./chart.js";
import { NAVIGATION_KEYS, firstOperation, search } from "./navigation.js";
import { showLegend } from "./shapes.js";
import { TimeScale, closedTime } from "./time-scale.js";
import { Viewport } from "./viewport.js";

const [ZOOM_FACTOR, PAN_SHARE] = [1.6, 0.25];
const MANY_MACHINES = 15; // Past this, a search also hides the machines on which it finds nothing.

export class SchedulePanel {
  viewport = new Viewport();
  #selectedIds = {}; // The ids of the selection, which outlast each poll.
  #shop;
  #found;
  #rows;

  #chart = new GanttChart(byId("gantt"), {
    picked: (operation) => this.select(operation?.job, operation, { reveal: false }),
    dropped: (operation, target) => actionDialog.open(pin(operation, target)),
    moved: () => this.#showChart(),
  });

  #table = new PagedTable(byId("operations"), {
    key: ({ key }) => key,
    columns: {
      Job: (operation) =>
        html`${link(operation.job.id, () => this.select(operation.job, operation))}
          <span class="muted">${describeJob(operation.job)}</span>`,
      Operation: ({ id }) => id,
      Machine: ({ machine }) => machine,
      Setup: ({ setupStart, start }) => (setupStart < start ? formatTime(setupStart) : ""),
      Work: ({ start, end }) => formatPeriod(start, end),
      With: ({ resources }) => describeResources(resources),
      State: ({ state, end, leave }) =>
        formatTitle(state) + (leave > end ? `, blocked until ${formatTime(leave)}` : ""),
      Lateness: ({ job }) => (job.lateness ? describeLateness(job.lateness) : ""),
    },
  });

  #viewportKeys = {
    "+": () => this.viewport.zoom(ZOOM_FACTOR),
    "=": () => this.viewport.zoom(ZOOM_FACTOR),
    "-": () => this.viewport.zoom(1 / ZOOM_FACTOR),
    ShiftArrowLeft: () => this.viewport.pan(-PAN_SHARE),
    ShiftArrowRight: () => this.viewport.pan(PAN_SHARE),
    Home: () => this.viewport.follow(),
    End: () => this.#fitAll(),
    d: () => this.#fitUntil(this.viewport.scale.nextOpen(this.#shop.now) + DAY),
    w: () => this.#fitUntil(this.#shop.now + 7 * DAY),
  };

  constructor() {
    showLegend(byId("legend"));
    onThemeChange(() => showLegend(byId("legend")));
    byId("gantt").addEventListener("keydown", (event) => this.#onKey(event));
    byId("search").addEventListener("input", () => this.show(this.#shop));
    byId("fold").addEventListener("change", () => this.show(this.#shop));
    byId("search-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#selectNextFound();
    });
    for (const button of byId("time-controls").children)
      button.addEventListener("click", () => this.#moveViewport(button.value));
    byId("as-table").addEventListener("change", ({ target }) => {
      byId("schedule").classList.toggle("as-table", target.checked);
      this.show(this.#shop);
    });
  }

  show(shop) {
    if (shop.name !== this.#shop?.name)
      [this.viewport, this.#selectedIds, byId("search").value] = [new Viewport(), {}, ""];
    const found = (this.#found = search(shop, byId("search").value));
    const narrow = found && shop.machines.length > MANY_MACHINES;
    this.#rows = narrow ? shop.machines.filter(({ id }) => found.machines.has(id)) : shop.machines;
    this.#shop = shop;
    const closed = closedTime(shop);
    byId("fold").parentElement.hidden = !closed.length;
    Object.assign(this.viewport, { now: shop.now, scale: new TimeScale(byId("fold").checked ? closed : []) });
    this.viewport.chooseSpan(shop.operations.values(), this.#chart.width);
    byId("found").textContent = found ? `${formatCount(found.operations.size, "operation")} found` : "";
    if (byId("as-table").checked) this.#showTable();
    this.#showSelection();
  }

  /** Select a job and one of its operations, by default the next to end. With no job, select nothing. */
  select(job, operation = job?.operations.find(({ state }) => state !== "finished"), { reveal = true } = {}) {
    this.#selectedIds = { job: job?.id, operation: operation?.key };
    if (operation && reveal) {
      this.viewport.reveal(operation.start, operation.end);
      this.#revealMachine(operation.machine);
    }
    this.#showSelection();
    byId("announcement").textContent = operation ? describeOperation(operation) : job ? `Job ${job.id}` : "";
  }

  /** Select a job, with the present and all that is left of it in sight. */
  showJob(job) {
    const end = job.operations.at(-1)?.end ?? this.#shop.now;
    this.viewport.follow();
    if (end > this.viewport.until) this.#fitUntil(end);
    this.select(job);
  }

  /** Scroll to a machine's row, and end a search that hides it. */
  #revealMachine(machine) {
    const row = () => this.#rows.findIndex(({ id }) => id === machine);
    if (row() < 0) {
      byId("search").value = "";
      this.show(this.#shop);
    }
    if (row() >= 0) this.#chart.revealRow(row());
  }

  get #selection() {
    const { jobs, operations } = this.#shop;
    return { job: jobs.get(this.#selectedIds.job), operation: operations.get(this.#selectedIds.operation) };
  }

  #showSelection() {
    const [selection, select] = [this.#selection, this.select.bind(this)];
    render(selection.job ? jobDetails(selection, select) : overview(this.#shop, select), byId("details"));
    this.#showChart();
  }

  #showChart() {
    const [selection, found] = [this.#selection, this.#found];
    const highlight = (operation) =>
      operation.job === selection.job || (found ? found.operations.has(operation) : !selection.job);
    this.#chart.show({ shop: this.#shop, rows: this.#rows, viewport: this.viewport, selection, highlight });
    byId("follow").setAttribute("aria-pressed", this.viewport.following);
  }

  #showTable() {
    const operations = [...(this.#found?.operations ?? this.#shop.operations.values())];
    const ahead = operations.filter(({ state }) => state !== "finished").sort((a, b) => a.start - b.start);
    const past = this.#found ? operations.filter(({ state }) => state === "finished").reverse() : [];
    this.#table.show([...ahead, ...past], this.#found ? "Nothing is found." : "No work is planned.");
  }

  #fitAll() {
    const { now, machines } = this.#shop;
    this.#fitUntil(
      Math.max(...machines.map(({ work }) => work.reduce((last, { leave }) => Math.max(last, leave), now))),
    );
  }

  #fitUntil(end) {
    const { now } = this.#shop;
    if (end > now) this.viewport.fit(now, end);
  }

  #selectNextFound() {
    const found = [...(this.#found?.operations ?? [])];
    const index = found.indexOf(this.#selection.operation);
    const next = (index < 0 ? found.find(({ state }) => state !== "finished") : found[index + 1]) ?? found[0];
    this.select(next?.job ?? this.#found?.jobs[0], next);
  }

  #moveViewport(name) {
    this.#viewportKeys[name]();
    this.#showChart();
  }

  #navigate(name) {
    const { operation } = this.#selection;
    const { following, now, from, until } = this.viewport;
    const next = operation
      ? NAVIGATION_KEYS[name](this.#rows, operation)
      : firstOperation(this.#rows, following ? now : (from + until) / 2);
    if (next) this.select(next.job, next);
  }

  #onKey(event) {
    const name = event.shiftKey && event.key.startsWith("Arrow") ? `Shift${event.key}` : event.key;
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("a")) return;
    const { operation } = this.#selection;
    if (name in this.#viewportKeys) this.#moveViewport(name);
    else if (name in NAVIGATION_KEYS) this.#navigate(name);
    else if (name === "Enter" && operation && canBePinned(operation)) actionDialog.open(pin(operation));
    else if (name === "Escape") {
      this.#chart.drop({ isCancelled: true });
      this.select();
    } else if (name === "/") byId("search").focus();
    else return;
    event.preventDefault();
  }
}
