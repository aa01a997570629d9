// A shop as the page shows it: the schedule and the history joined into machines, jobs and operations.

import { wallTime } from "../api.js";
import { SECOND, compareNaturally } from "../format.js";

export const keyOf = ({ job, operation }) => JSON.stringify([job, operation]);
const readInstant = (text, otherwise) => (text ? Date.parse(text) : otherwise);
const readPeriod = ({ from, until, ...rest }) => ({
  ...rest,
  start: Date.parse(from),
  end: readInstant(until, Infinity),
});

/** An operation occupies its machine from `setupStart` to `leave`; it blocks it from `end`. */
export function readEntry({ job, operation, machine, family, pinned, resources, ...rest }) {
  const [start, end] = [Date.parse(rest.start), Date.parse(rest.end)];
  const [setupStart, leave] = [readInstant(rest.setup_start, start), readInstant(rest.leave, end)];
  const holds = { resources, setupResources: rest.setup_resources };
  return { jobId: job, id: operation, machine, family, pinned, setupStart, start, end, leave, ...holds };
}

const readCause = ({ reason, machine, resource, material, waits_for: waitsFor }) => ({
  reason,
  machine: machine ?? undefined,
  resource,
  material,
  waitsFor,
});

/** Give each operation the first `lane` that is free, and return the number of lanes. */
function assignLanes(work) {
  const ends = [];
  for (const operation of work.toSorted((a, b) => a.setupStart - b.setupStart)) {
    const free = ends.findIndex((end) => end <= operation.setupStart);
    operation.lane = free < 0 ? ends.length : free;
    ends[operation.lane] = operation.leave;
  }
  return Math.max(1, ends.length);
}

function stateOf({ cancelled, open, onHold, waiting, operations }) {
  if (cancelled) return "cancelled";
  if (!open) return "finished";
  if (onHold || waiting.length) return onHold ? "on_hold" : "waiting";
  return operations.some(({ state }) => state === "running" || state === "finished") ? "running" : "planned";
}

/** A quiet shop's clock rests until work is due, so on the wall clock the present is later than it says. */
function currentTime({ clock, time }) {
  const own = readInstant(time, undefined);
  return clock === "wall" || own === undefined ? Math.max(wallTime(), own ?? 0) : own;
}

function stateAt({ start, end }, now, reported) {
  if (end <= now) return "finished";
  return start < now ? "running" : reported;
}

/** Machines keep the order of the shop's layout, unless their names only differ in numbers. */
function sortMachines(machines) {
  const stems = new Set(machines.map(({ id }) => id.replace(/\d+/g, "")));
  return stems.size > 1 ? machines : machines.toSorted((a, b) => compareNaturally(a.id, b.id));
}

/** What a machine is doing, and the downtime, break or operation that makes it so. */
function activityOf({ downtime, breaks, work }, now) {
  const covering = (periods) => periods.find(({ start, end }) => start <= now && now < end);
  const occupant = work.find(({ setupStart, leave }) => setupStart <= now && now < leave);
  const causes = {
    down: covering(downtime),
    closed: covering(breaks),
    working: work.find(({ state }) => state === "running"),
    setup: occupant?.start > now && occupant,
    blocked: occupant?.end <= now && occupant,
  };
  const activity = Object.keys(causes).find((name) => causes[name]) ?? "idle";
  return {
    activity,
    cause: causes[activity],
    running: work.filter(({ state }) => state === "running").length,
  };
}

export class Shop {
  /** By id. Each has its terms, `state`, any `end` and `lateness`, its `operations` and those `waiting`. */
  jobs = new Map();
  /** By `keyOf`. The `state` is finished, running, committed or draft. */
  operations = new Map();

  constructor({ schedule, history, resources }) {
    this.name = schedule.shop;
    this.now = currentTime(schedule);
    this.hasOwnZone = Boolean(schedule.timezone);
    this.freeze = this.now + schedule.freeze * SECOND;
    this.loadedFrom = history.loadedFrom;
    this.#readJobs(schedule);
    this.#readOperations(schedule, history);
    for (const job of this.jobs.values()) {
      job.operations.sort((a, b) => a.start - b.start);
      if (schedule.buffers !== "unlimited") this.#extendBlocked(job, Date.parse(schedule.time));
      const unfinished = job.operations.some(({ state }) => state !== "finished");
      job.open = unfinished || job.waiting.length > 0 || Boolean(job.onHold && !job.cancelled);
      job.state = stateOf(job);
      const isPlanned = job.operations.length && !job.waiting.length && !job.onHold && !job.cancelled;
      job.end = isPlanned ? Math.max(...job.operations.map(({ end }) => end)) : undefined;
    }
    this.#readResources(resources);
    this.#readMachines(schedule);
  }

  /** A job that cannot move on has the schedule's time as its `leave`, yet still occupies its machine. */
  #extendBlocked({ waiting, operations }, time) {
    const last = operations.at(-1);
    if (waiting.length && last?.leave >= time) last.leave = Math.max(last.leave, this.now + 1);
  }

  #job(id) {
    if (!this.jobs.has(id)) this.jobs.set(id, { id, operations: [], waiting: [] });
    return this.jobs.get(id);
  }

  #readJobs({ jobs, late, waiting }) {
    for (const { id, due, weight, cancelled, quantity, labels, on_hold: onHold } of jobs) {
      const terms = { due: readInstant(due, undefined), weight, quantity, labels };
      Object.assign(this.#job(id), terms, { cancelled, onHold });
    }
    for (const { job, tardiness, ...cause } of late) {
      const duration = tardiness === null ? Infinity : tardiness * SECOND;
      this.#job(job).lateness = {
        duration,
        isOverdue: Date.parse(cause.due) <= this.now,
        ...readCause(cause),
      };
    }
    for (const { job, operation, ...cause } of waiting)
      this.#job(job).waiting.push({ job: this.#job(job), id: operation, ...readCause(cause) });
  }

  #readOperations({ committed, draft, tracking }, history) {
    const known = new Set(this.jobs.keys());
    const add = (key, entry, state) => {
      const operation = {
        ...entry,
        key,
        state,
        job: this.#job(entry.jobId),
        reason: history.latest.get(key)?.reason,
      };
      this.operations.set(key, operation);
      operation.job.operations.push(operation);
    };
    for (const given of committed) {
      const entry = readEntry(given);
      const reported = given.state === "ahead" ? "committed" : given.state;
      const state =
        tracking === "assumed" && reported !== "finished" ? stateAt(entry, this.now, reported) : reported;
      add(keyOf(given), entry, state);
    }
    for (const given of draft) add(keyOf(given), readEntry(given), "draft");
    for (const [key, { entry }] of history.latest) {
      if (entry && !known.has(entry.jobId)) add(key, entry, "finished");
    }
  }

  #readMachines({ machines, breaks }) {
    const calendars = new Map(Object.entries(breaks).map(([name, list]) => [name, list.map(readPeriod)]));
    const byMachine = Map.groupBy(this.operations.values(), ({ machine }) => machine);
    this.machines = sortMachines(machines).map(({ id, downtime, calendar, capacity = 1 }) => {
      const work = (byMachine.get(id) ?? []).sort((a, b) => a.start - b.start || a.end - b.end);
      const machine = { id, work, downtime: downtime.map(readPeriod), breaks: calendars.get(calendar) ?? [] };
      const lanes = capacity === 1 ? 1 : assignLanes(work);
      return { ...machine, calendar, capacity, lanes, ...activityOf(machine, this.now) };
    });
  }

  /** A resource's `absence` is the period, if any, in which it now has less than its usual capacity. */
  #readResources(resources) {
    this.resources = resources.map((resource) => {
      const absences = resource.changes
        .map(readPeriod)
        .filter(({ capacity }) => capacity < resource.capacity);
      const absence = absences.find(({ start, end }) => start <= this.now && this.now < end);
      return { ...resource, absences, absence };
    });
  }

  get openJobs() {
    return [...this.jobs.values()].filter(({ open }) => open);
  }

  /** The open jobs that are late, the worst first. */
  get lateJobs() {
    return this.openJobs
      .filter(({ lateness }) => lateness)
      .sort((a, b) => b.lateness.duration - a.lateness.duration || 0);
  }
}
