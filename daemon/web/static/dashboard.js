// Wires the page: each poll loads one shop, and hands it to the views.

import { request } from "./api.js";
import { Connection } from "./connection.js";
import { formatClock, formatDay, setTimeZone, zoneName } from "./format.js";
import { SchedulePanel } from "./gantt/schedule-panel.js";
import { showKeyFigures } from "./panels/key-figures.js";
import { Lists } from "./panels/lists.js";
import { Trends } from "./panels/trends.js";
import { PolicyEditor } from "./policy/editor.js";
import { ShopLoader } from "./shop/loader.js";
import { Shop } from "./shop/shop.js";
import { byId, html, live, render } from "./templates.js";
import { WhatIfView } from "./what-if/view.js";

const main = document.querySelector("main");
const connection = new Connection(load, show);
const schedulePanel = new SchedulePanel();
const trends = new Trends(byId("trends"));
const editor = new PolicyEditor(() => connection.poll());
const whatIf = new WhatIfView(editor);
const lists = new Lists((job) => {
  schedulePanel.showJob(job);
  byId("schedule").scrollIntoView({ block: "nearest" });
  byId("gantt").focus({ preventScroll: true });
});
let shopName = new URLSearchParams(location.search).get("shop");
let loader;

async function load() {
  const shops = await request("shops");
  shopName ??= shops[0];
  const option = (name) => html`<option .value=${name} .selected=${live(name === shopName)}>${name}</option>`;
  render([...new Set([...shops, shopName ?? "No shop"])].map(option), byId("shop"));
  byId("shop").disabled = !shops.length;
  if (!shops.includes(shopName)) return (loader = undefined); // A removed shop may come again, as another.
  if (loader?.shopName !== shopName) loader = new ShopLoader(shopName);
  const { from, span } = schedulePanel.viewport;
  return loader.read({
    since: main.hidden ? Infinity : from - span / 2,
    withShadow: currentView() === "policy",
  });
}

function show(state) {
  [main.hidden, byId("welcome").hidden, byId("clock").hidden] = [!state, Boolean(state), !state];
  if (!state) return shopName ? `No shop is named ${shopName}` : "No shop yet";
  const shop = new Shop(state.schedule, state.history);
  setTimeZone(state.schedule.timezone, shop.now);
  document.title = `${shop.name} · taktd`;
  render(
    html`${formatDay(shop.now)} <b>${formatClock(shop.now)}</b> <span>${zoneName()}</span>`,
    byId("clock"),
  );
  showKeyFigures(byId("figures"), shop);
  schedulePanel.show(shop);
  lists.show(shop, state.history.recent, state);
  trends.show(state.samples);
  editor.show(shop.name, state);
  whatIf.show(shop);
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
  [shopName, main.hidden] = [target.value, true];
  history.replaceState(null, "", `?${new URLSearchParams({ shop: shopName })}${location.hash}`);
  connection.poll();
});
addEventListener("hashchange", switchView);
switchView();
