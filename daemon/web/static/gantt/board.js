// The schedule's card: chart or table, with the search, the selection and the keys that they share.

import { Listing } from "../listing.js";
import { spellCount, spellPeriod, spellTime, spellTitle } from "../spelling.js";
import { byId, html, link, render } from "../templates.js";
import { onThemeChange } from "../theme.js";
import { Chart } from "./chart.js";
import { details } from "./details.js";
import { showLegend } from "./legend.js";
import { search } from "./search.js";
import { STEPS, firstStep } from "./stepping.js";
import { Viewport } from "./viewport.js";
import { describeLateness, describeOperation, describeOrder } from "./wording.js";

const [ZOOM, PAN] = [1.6, 0.25];
const MANY_MACHINES = 15; // Past this, a search also hides the machines on which it finds nothing.

export class Board {
  viewport = new Viewport();
  #chosen = {}; // The ids of the selection, which outlast each floor.
  #floor;
  #found;
  #rows;

  #chart = new Chart(byId("gantt"), {
    picked: (operation) => this.select(operation?.job, operation, { reveal: false }),
    moved: () => this.#showChart(),
  });

  #table = new Listing(byId("operations"), {
    key: ({ key }) => key,
    columns: {
      Job: (step) =>
        html`${link(step.job.id, () => this.select(step.job, step))}
          <span class="quiet">${describeOrder(step.job)}</span>`,
      Operation: ({ id }) => id,
      Machine: ({ machine }) => machine,
      Setup: ({ begin, start }) => (begin < start ? spellTime(begin) : ""),
      Work: ({ start, end }) => spellPeriod(start, end),
      State: ({ state, end, leave }) =>
        spellTitle(state) + (leave > end ? `, blocked until ${spellTime(leave)}` : ""),
      Lateness: ({ job }) => (job.lateness ? describeLateness(job.lateness) : ""),
    },
  });

  #moves = {
    "+": () => this.viewport.zoom(ZOOM),
    "=": () => this.viewport.zoom(ZOOM),
    "-": () => this.viewport.zoom(1 / ZOOM),
    ShiftArrowLeft: () => this.viewport.pan(-PAN),
    ShiftArrowRight: () => this.viewport.pan(PAN),
    Home: () => this.viewport.follow(),
    End: () => this.#frameAll(),
  };

  constructor() {
    showLegend(byId("legend"));
    onThemeChange(() => showLegend(byId("legend")));
    byId("gantt").addEventListener("keydown", (event) => this.#press(event));
    byId("search").addEventListener("input", () => this.show(this.#floor));
    byId("finder").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#selectNextFound();
    });
    for (const button of byId("moves").children)
      button.addEventListener("click", () => this.#move(button.value));
    byId("as-table").addEventListener("change", ({ target }) => {
      byId("board").classList.toggle("as-table", target.checked);
      this.show(this.#floor);
    });
  }

  show(floor) {
    if (floor.shop !== this.#floor?.shop)
      [this.viewport, this.#chosen, byId("search").value] = [new Viewport(), {}, ""];
    const found = (this.#found = search(floor, byId("search").value));
    const narrow = found && floor.machines.length > MANY_MACHINES;
    this.#rows = narrow ? floor.machines.filter(({ id }) => found.machines.has(id)) : floor.machines;
    this.#floor = floor;
    this.viewport.now = floor.now;
    this.viewport.suit(floor.operations.values(), this.#chart.width);
    byId("found").textContent = found ? `${spellCount(found.operations.size, "operation")} found` : "";
    if (byId("as-table").checked) this.#showTable();
    this.#showSelection();
  }

  /** Select a job and one of its operations, by default the next to end. With no job, select nothing. */
  select(job, operation = job?.operations.find(({ state }) => state !== "finished"), { reveal = true } = {}) {
    this.#chosen = { job: job?.id, operation: operation?.key };
    if (operation && reveal) {
      this.viewport.reveal(operation.start, operation.end);
      this.#revealMachine(operation.machine);
    }
    this.#showSelection();
    byId("announcement").textContent = operation ? describeOperation(operation) : job ? `Job ${job.id}` : "";
  }

  /** Select a job, with the present and all that is left of it in sight. */
  showJob(job) {
    const end = job.operations.at(-1)?.end ?? this.#floor.now;
    this.viewport.follow();
    if (end > this.viewport.until) this.#frameUntil(end);
    this.select(job);
  }

  /** Scroll to a machine's row, and end a search that hides it. */
  #revealMachine(machine) {
    const row = () => this.#rows.findIndex(({ id }) => id === machine);
    if (row() < 0) {
      byId("search").value = "";
      this.show(this.#floor);
    }
    if (row() >= 0) this.#chart.revealRow(row());
  }

  get #selection() {
    const { jobs, operations } = this.#floor;
    return { job: jobs.get(this.#chosen.job), operation: operations.get(this.#chosen.operation) };
  }

  #showSelection() {
    render(
      details(this.#floor, this.#selection, this.select.bind(this), this.#revealMachine.bind(this)),
      byId("details"),
    );
    this.#showChart();
  }

  #showChart() {
    const [selection, found] = [this.#selection, this.#found];
    const stands = (operation) =>
      operation.job === selection.job || (found ? found.operations.has(operation) : !selection.job);
    this.#chart.show({ floor: this.#floor, rows: this.#rows, viewport: this.viewport, selection, stands });
    byId("follow").setAttribute("aria-pressed", this.viewport.following);
  }

  #showTable() {
    const operations = [...(this.#found?.operations ?? this.#floor.operations.values())];
    const ahead = operations.filter(({ state }) => state !== "finished").sort((a, b) => a.start - b.start);
    const past = this.#found ? operations.filter(({ state }) => state === "finished").reverse() : [];
    this.#table.show([...ahead, ...past], this.#found ? "Nothing is found." : "No work is planned.");
  }

  #frameAll() {
    const { now, machines } = this.#floor;
    this.#frameUntil(Math.max(...machines.map(({ work }) => work.at(-1)?.leave ?? now)));
  }

  #frameUntil(end) {
    const { now } = this.#floor;
    if (end > now) this.viewport.frame(now - (end - now) / 20, end);
  }

  #selectNextFound() {
    const found = [...(this.#found?.operations ?? [])];
    const place = found.indexOf(this.#selection.operation);
    const next = (place < 0 ? found.find(({ state }) => state !== "finished") : found[place + 1]) ?? found[0];
    this.select(next?.job ?? this.#found?.jobs[0], next);
  }

  #move(name) {
    this.#moves[name]();
    this.#showChart();
  }

  #step(name) {
    const { operation } = this.#selection;
    const { following, now, from, until } = this.viewport;
    const next = operation
      ? STEPS[name](this.#rows, operation)
      : firstStep(this.#rows, following ? now : (from + until) / 2);
    if (next) this.select(next.job, next);
  }

  #press(event) {
    const name = event.shiftKey && event.key.startsWith("Arrow") ? `Shift${event.key}` : event.key;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (name in this.#moves) this.#move(name);
    else if (name in STEPS) this.#step(name);
    else if (name === "Escape") this.select();
    else if (name === "/") byId("search").focus();
    else return;
    event.preventDefault();
  }
}
