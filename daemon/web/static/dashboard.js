// Wires the page: each poll loads one shop, and hands it to the views.

import { actionDialog } from "./actions/dialog.js";
import { request } from "./api.js";
import { Connection } from "./connection.js";
import { formatClock, formatDay, setTimeZone, zoneName } from "./format.js";
import { SchedulePanel } from "./gantt/schedule-panel.js";
import { LoadView } from "./load/view.js";
import { OrdersView } from "./orders/view.js";
import { showKeyFigures } from "./panels/key-figures.js";
import { Lists } from "./panels/lists.js";
import { showStartup } from "./panels/startup.js";
import { Trends } from "./panels/trends.js";
import { PolicyEditor } from "./policy/editor.js";
import { ShopLoader } from "./shop/loader.js";
import { Shop } from "./shop/shop.js";
import { byId, html, live, render } from "./templates.js";
import { WhatIfView } from "./what-if/view.js";
import { WorkListView } from "./work-lists/view.js";
import { WorkbookView } from "./workbook/view.js";

const main = document.querySelector("main");
const connection = new Connection(load, show);
const refresh = () => connection.poll();
const schedulePanel = new SchedulePanel();
const trends = new Trends(byId("trends"));
const editor = new PolicyEditor(refresh);
const whatIf = new WhatIfView(editor);
const lists = new Lists((job) => {
  schedulePanel.showJob(job);
  byId("schedule").scrollIntoView({ block: "nearest" });
  byId("gantt").focus({ preventScroll: true });
});
const workbook = new WorkbookView((name) => {
  location.hash = "orders";
  chooseShop(name);
});

/** A view may need further `routes`, `open` the subject in its address, and `show` the shop. */
const VIEWS = {
  floor: {
    show(shop, state) {
      showKeyFigures(byId("figures"), shop);
      schedulePanel.show(shop);
      lists.show(shop, state.history.recent, state);
      trends.show(state.samples);
    },
  },
  orders: new OrdersView((job, operation) => {
    history.pushState(null, "", "#floor");
    switchView();
    schedulePanel.select(job, operation);
  }),
  load: new LoadView(refresh),
  machines: new WorkListView(),
  "what-if": { routes: { materials: "materials?limit=1" }, show: (shop, state) => whatIf.show(shop, state) },
  workbook: { show: (shop) => workbook.show(shop) },
  policy: { routes: { shadow: "policy/shadow" } },
};
let shopName = new URLSearchParams(location.search).get("shop");
let loader;
let latest; // The shop that was last shown, and its state.

async function load() {
  if (!(await showStartup())) return { isStarting: true };
  const shops = await request("shops");
  shopName ??= shops[0];
  const option = (name) => html`<option .value=${name} .selected=${live(name === shopName)}>${name}</option>`;
  render([...new Set([...shops, shopName ?? "No shop"])].map(option), byId("shop"));
  byId("shop").disabled = !shops.length;
  if (!shops.includes(shopName))
    loader = undefined; // A removed shop may come again, as another.
  else if (loader?.shopName !== shopName) loader = new ShopLoader(shopName);
  const { view } = address();
  const since = latest && view === "floor" ? schedulePanel.viewport.timeAt(-0.5) : Infinity;
  return { state: await loader?.read({ since, routes: VIEWS[view].routes }) };
}

function show({ state, isStarting = false }) {
  latest = state && { shop: new Shop(state), state };
  actionDialog.shop = latest?.shop;
  [main.hidden, byId("clock").hidden, byId("welcome").hidden] = [isStarting, !state, Boolean(state)];
  showViews();
  if (isStarting) return "Starting";
  if (state) return "Live";
  workbook.show(undefined, shopName);
  return shopName ? `No shop is named ${shopName}` : "No shop yet";
}

/** Without a shop there is only the workbook's view, from which one can be made. */
function showViews() {
  const current = latest ? address().view : "workbook";
  for (const view of main.querySelectorAll("[data-view]")) view.hidden = view.dataset.view !== current;
  for (const link of document.querySelectorAll("nav a"))
    link.ariaCurrent = link.hash === `#${current}` ? "page" : null;
  if (!latest) return;
  const { shop, state } = latest;
  setTimeZone(state.schedule.timezone, shop.now);
  document.title = `${shop.name} · taktd`;
  render(
    html`${formatDay(shop.now)} <b>${formatClock(shop.now)}</b> <span>${zoneName()}</span>`,
    byId("clock"),
  );
  editor.show(shop.name, state);
  VIEWS[current].show?.(shop, state);
}

/** Of `#view` or `#view/subject`. */
function address() {
  const [, name, encoded] = location.hash.match(/^#([^/]*)(?:\/(.*))?$/) ?? [];
  const subject = encoded && new URLSearchParams(`=${encoded.replace(/[+&]/g, encodeURIComponent)}`).get("");
  return { view: Object.hasOwn(VIEWS, name) ? name : "floor", subject };
}

/** An address that is kept for a tablet must name its shop, since others may be added. */
function switchView() {
  const { view, subject } = address();
  if (shopName) history.replaceState(null, "", `?${new URLSearchParams({ shop: shopName })}${location.hash}`);
  VIEWS[view].open?.(subject);
  showViews();
  refresh();
}

function chooseShop(name) {
  [shopName, latest, main.hidden] = [name, undefined, true];
  switchView();
}

byId("shop").addEventListener("change", ({ target }) => chooseShop(target.value));
actionDialog.addEventListener("applied", refresh);
addEventListener("hashchange", switchView);
switchView();
