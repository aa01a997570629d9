// The load view: the bottleneck, load by day, and the overtime, absences and materials that bound it.

import { machineUp, materialUpdate, resourceBack } from "../actions/capacity.js";
import { actionButton } from "../actions/dialog.js";
import { idsOf, note } from "../actions/fields.js";
import { membersOf, overtime, withdrawOvertime } from "../actions/overtime.js";
import {
  formatCount,
  formatDate,
  formatNumber,
  formatPeriod,
  formatShare,
  formatTime,
  localDate,
} from "../format.js";
import { PagedTable, table } from "../table.js";
import { byId, html, nothing, render, viewLink } from "../templates.js";
import { formatHours, loadGrid, rowsOf } from "./grid.js";

const BOTTLENECK_SHARE = 0.5;
const MACHINE_CELLS = {
  nameCell: ({ id }) => viewLink(id, "machines", id),
  buttons: ({ id, activity }) => (activity === "down" ? actionButton("Back", () => machineUp(id)) : nothing),
};
const RESOURCE_CELLS = {
  nameCell: ({ id, member }) => html`${id} <span class="muted">${member?.groups.join(", ")}</span>`,
  buttons: (resource) => (resource.absence ? actionButton("Back", () => resourceBack(resource)) : nothing),
};

/** The bottleneck is what is busiest. Late jobs may lose most time at another, which is then named too. */
function bottlenecks(shop, rowsByKind) {
  const rows = Object.entries(rowsByKind).flatMap(([kind, some]) => some.map((row) => ({ ...row, kind })));
  const [busiest] = rows.filter(({ share }) => share).sort((a, b) => b.share - a.share);
  if (!busiest) return nothing;
  const costliest = rows.reduce((worst, row) => (row.lateJobs > worst.lateJobs ? row : worst), busiest);
  const total = formatCount(shop.lateJobs.length, "late job");
  const late = ({ cause, lateJobs }) =>
    lateJobs ? `Time lost to ${cause} is the main reason for ${formatNumber(lateJobs)} of ${total}.` : "";
  const line = ({ id, kind }, text) => {
    const button = actionButton(`Add overtime on ${id}`, () => overtime({ kind, id }));
    return html`<p><span>${text}</span> ${shop[kind].find((one) => one.id === id)?.calendar && button}</p>`;
  };
  const { id, work, share } = busiest;
  const name = `The ${share < BOTTLENECK_SHARE ? "busiest" : "bottleneck"} is ${id}`;
  const load = `${formatHours(work)} of work fill ${formatShare(share)} of its open time`;
  return html`<div id="bottleneck" class="notice">
    ${line(busiest, html`<b>${name}</b>: ${load}. ${late(busiest)}`)}
    ${costliest === busiest ? nothing : line(costliest, late(costliest))}
  </div>`;
}

function overtimeList(shop, layout) {
  const members = Map.groupBy(membersOf(layout), ({ calendar }) => calendar);
  const shifts = [...members.keys()]
    .flatMap((calendar) => layout.calendars[calendar].shifts.map((shift) => ({ calendar, shift })))
    .filter(({ shift }) => shift.date >= localDate(shop.now))
    .sort((a, b) => a.shift.date.localeCompare(b.shift.date));
  const columns = {
    Day: ({ shift }) => formatDate(shift.date),
    Hours: ({ shift }) => `${shift.start} to ${shift.end}`,
    For: ({ calendar }) => idsOf(members.get(calendar)).join(", "),
    "": ({ calendar, shift }) => actionButton("Withdraw", () => withdrawOvertime(calendar, shift)),
  };
  if (!members.size) return nothing;
  return html`<section id="overtime">
    <header>
      <h2>Overtime</h2>
      ${actionButton("Add overtime", overtime)}
    </header>
    ${shifts.length ? table(columns, shifts) : note("None is planned. Choose a day above to add some.")}
  </section>`;
}

function absenceList({ resources, now }) {
  const ahead = resources.flatMap((resource) =>
    resource.absences.filter(({ start }) => start > now).map((absence) => ({ resource, absence })),
  );
  const columns = {
    Resource: ({ resource }) => resource.id,
    When: ({ absence }) => formatPeriod(absence.start, absence.end),
    "": ({ resource, absence }) => actionButton("Withdraw", () => resourceBack(resource, absence)),
  };
  if (!ahead.length) return nothing;
  return html`<section>
    <header><h2>Absences ahead</h2></header>
    ${table(columns, ahead)}
  </section>`;
}

const describeDelivery = ({ time, quantity }) =>
  `${formatNumber(quantity)} at ${formatTime(Date.parse(time))}`;

export class LoadView {
  #materials = new PagedTable(byId("materials"), {
    key: ({ id }) => id,
    sortedBy: "Short by",
    sortKeys: { Material: ({ id }) => id, "Short by": ({ shortfall }) => shortfall || undefined },
    columns: {
      Material: ({ id }) => id,
      Stock: ({ stock }) => formatNumber(stock),
      Demand: ({ demand }) => formatNumber(demand),
      Deliveries: ({ deliveries }) => deliveries.map(describeDelivery).join(", "),
      "Short by": ({ shortfall }) =>
        shortfall ? html`<b class="alarm">${formatNumber(shortfall)}</b>` : nothing,
      "": ({ id }) => actionButton("Update", () => materialUpdate(id)),
    },
  });

  /** `refresh` has the page ask the daemon again. */
  constructor(refresh) {
    byId("load-days").addEventListener("change", refresh);
  }

  get routes() {
    const query = byId("load-days").value && `?days=${byId("load-days").value}`;
    return {
      load: `load${query}`,
      resourceLoad: `load/resources${query}`,
      layout: "layout",
      materials: "materials",
    };
  }

  show(shop, { load, resourceLoad, layout, materials }) {
    if (!load) return;
    const [machines, resources] = [rowsOf(load, "machine", shop), rowsOf(resourceLoad, "resource", shop)];
    render(
      [
        bottlenecks(shop, { machines, resources }),
        machines.length ? loadGrid(shop, "machines", machines, MACHINE_CELLS) : nothing,
        resources.length ? loadGrid(shop, "resources", resources, RESOURCE_CELLS) : nothing,
      ],
      byId("load-grids"),
    );
    render([overtimeList(shop, layout), absenceList(shop)], byId("capacity"));
    byId("materials").parentElement.hidden = !materials.length;
    this.#materials.show(materials);
  }
}
