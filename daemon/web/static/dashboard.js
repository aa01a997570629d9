// Polls one shop and shows it. What users wrote enters the page only as text nodes.

import { drawGantt, spell } from "./gantt.js";

const [PAUSE, PATIENCE, HOUR] = [1000, 15_000, 3_600_000];
const MOST_ROWS = 10;
const byId = (id) => document.getElementById(id);
let timer, newest;

function element(name, ...children) {
  const node = document.createElement(name);
  node.append(...children);
  return node;
}

/** Replace the children only where they differ, so that a selection or an open list survives a poll. */
function fill(id, children) {
  const old = byId(id).children;
  if (old.length !== children.length || children.some((child, at) => !child.isEqualNode(old[at]))) {
    byId(id).replaceChildren(...children);
  }
}

function fillTable(id, rows) {
  const more = rows.length > MOST_ROWS ? [[`${rows.length - MOST_ROWS} more`]] : [];
  const shown = rows.length ? [...rows.slice(0, MOST_ROWS), ...more] : [["None"]];
  fill(id, shown.map((cells) => element("tr", ...cells.map((cell) => element("td", cell)))));
}

function spellSeconds(seconds) {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** A quiet shop's clock rests until work is due, so the wall clock counts where it lies within the plan. */
function presentOf({ time, committed, draft }) {
  const [wall, own] = [Date.now(), time ? Date.parse(time) : Date.now()];
  return wall > own && [...committed, ...draft].some(({ end }) => Date.parse(end) > wall) ? wall : own;
}

function show(schedule, rejections) {
  const { committed, draft, waiting } = schedule;
  const now = presentOf(schedule);
  const ahead = committed.filter(({ end }) => Date.parse(end) > now);
  const open = new Set([...ahead, ...draft, ...waiting].map(({ job }) => job));
  const late = schedule.late.filter(({ job }) => open.has(job));
  const figures = {
    "Shop time": spell(now, false),
    "Open jobs": open.size,
    "Late jobs": late.length,
    "Committed": ahead.length,
    "In the draft": draft.length,
    "Waiting": waiting.length,
    "Segments": schedule.seq,
  };
  fill("figures", Object.entries(figures).map(([name, value]) => element("div", element("dt", name), element("dd", value))));
  const omitted = drawGantt(byId("gantt"), schedule, now, byId("span").value * HOUR);
  byId("omitted").textContent = omitted ? `${omitted} more bars are not drawn: choose a shorter span.` : "";
  const worstFirst = late.toSorted((a, b) => (b.tardiness ?? Number.MAX_VALUE) - (a.tardiness ?? Number.MAX_VALUE));
  fillTable("late", worstFirst.map(({ job, due, tardiness, reason }) =>
    [job, spell(due), tardiness === null ? "not planned" : spellSeconds(tardiness), reason.replaceAll("_", " ")]));
  fillTable("rejections", rejections.toReversed().map(({ id, offset, code, message }) => [id ?? `offset ${offset}`, code, message]));
}

async function get(path) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(path, { headers, cache: "no-store", signal: AbortSignal.timeout(PATIENCE) });
  if (response.ok) return response.json();
  throw Object.assign(new Error((await response.json()).message), { status: response.status });
}

async function load() {
  const shops = await get("shops");
  const wanted = new URLSearchParams(location.search).get("shop");
  const shop = shops.includes(wanted) ? wanted : shops[0];
  if (shop === undefined) return { shops };
  const path = `shops/${encodeURIComponent(shop)}`;
  const [schedule, rejections] = await Promise.all([get(`${path}/schedule`), get(`${path}/rejections`)]);
  return { shops, schedule, rejections };
}

function render({ shops, schedule, rejections }) {
  fill("shop", shops.map((name) => new Option(name, name, name === schedule.shop, name === schedule.shop)));
  document.querySelector("main").hidden = !schedule;
  if (schedule) show(schedule, rejections);
  return schedule ? "Live" : "No shop yet: send an event";
}

function explain({ status, message }) {
  if (status === 401) return sessionStorage.getItem("token") ? "That token was refused" : "This daemon needs its token";
  return `Trying again: ${status ? message : "the daemon does not answer"}`;
}

/** Load and show now, and again after a pause that grows with the cost. A newer call overtakes this one. */
async function poll() {
  clearTimeout(timer);
  const call = (newest = { began: performance.now() });
  const [state, error] = await load().then((state) => [state], (error) => [undefined, error]);
  if (call !== newest) return;
  timer = setTimeout(() => document.hidden || poll(), Math.min(PATIENCE, PAUSE + 4 * (performance.now() - call.began)));
  document.body.classList.toggle("stale", Boolean(error));
  byId("login").hidden = error?.status !== 401;
  byId("status").textContent = error ? explain(error) : render(state);
}

byId("shop").addEventListener("change", ({ target }) => {
  history.replaceState(null, "", `?${new URLSearchParams({ shop: target.value })}`);
  poll();
});
byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.trim());
  event.target.reset();
  poll();
});
byId("span").addEventListener("change", poll);
document.addEventListener("visibilitychange", poll);
poll();
