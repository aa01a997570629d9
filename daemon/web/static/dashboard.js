// Wires the page: each poll loads one shop, and hands it to the views.

import { request } from "./api.js";
import { Connection } from "./connection.js";
import { Board } from "./gantt/board.js";
import { showFigures } from "./panels/figures.js";
import { Lists } from "./panels/lists.js";
import { Trends } from "./panels/trends.js";
import { PolicyEditor } from "./policy/editor.js";
import { Feed } from "./shop/feed.js";
import { Floor } from "./shop/floor.js";
import { setCalendar, spellClock, spellDay, zoneName } from "./spelling.js";
import { byId, html, live, render } from "./templates.js";
import { WhatIf } from "./trials/what-if.js";

const main = document.querySelector("main");
const connection = new Connection(load, show);
const board = new Board();
const trends = new Trends(byId("trends"));
const editor = new PolicyEditor(() => connection.poll());
const whatIf = new WhatIf(editor);
const lists = new Lists((job) => {
  board.showJob(job);
  byId("board").scrollIntoView({ block: "nearest" });
  byId("gantt").focus({ preventScroll: true });
});
let wanted = new URLSearchParams(location.search).get("shop");
let feed;

async function load() {
  const shops = await request("shops");
  wanted ??= shops[0];
  const option = (name) => html`<option .value=${name} .selected=${live(name === wanted)}>${name}</option>`;
  render([...new Set([...shops, wanted ?? "No shop"])].map(option), byId("shop"));
  byId("shop").disabled = !shops.length;
  if (!shops.includes(wanted)) return (feed = undefined); // A removed shop may come again, as another.
  if (feed?.shop !== wanted) feed = new Feed(wanted);
  const { from, span } = board.viewport;
  return feed.read({
    since: main.hidden ? Infinity : from - span / 2,
    withShadow: currentView() === "policy",
  });
}

function show(state) {
  [main.hidden, byId("welcome").hidden, byId("clock").hidden] = [!state, Boolean(state), !state];
  if (!state) return wanted ? `No shop is named ${wanted}` : "No shop yet";
  const floor = new Floor(state.schedule, state.history);
  setCalendar(state.schedule.timezone, floor.now);
  document.title = `${floor.shop} · taktd`;
  render(
    html`${spellDay(floor.now)} <b>${spellClock(floor.now)}</b> <span>${zoneName()}</span>`,
    byId("clock"),
  );
  showFigures(byId("figures"), floor);
  board.show(floor);
  lists.show(floor, state.history.recent, state);
  trends.show(state.samples);
  editor.show(floor.shop, state);
  whatIf.show(floor);
  return "Live";
}

function currentView() {
  const names = [...main.children].map(({ dataset }) => dataset.view);
  return names.find((name) => `#${name}` === location.hash) ?? names[0];
}

function switchView() {
  for (const view of main.children) view.hidden = view.dataset.view !== currentView();
  for (const link of document.querySelectorAll("nav a"))
    link.ariaCurrent = link.hash === `#${currentView()}` ? "page" : null;
  connection.poll();
}

byId("shop").addEventListener("change", ({ target }) => {
  [wanted, main.hidden] = [target.value, true];
  history.replaceState(null, "", `?${new URLSearchParams({ shop: wanted })}${location.hash}`);
  connection.poll();
});
addEventListener("hashchange", switchView);
switchView();
