// The forms that take machines, operators and material away, or give them back.

import { request, shopPath } from "../api.js";
import { formatPeriod } from "../format.js";
import { html, nothing } from "../templates.js";
import { checkbox, fieldRow, idsOf, input, instantOf, note, select, timeInput, timeText } from "./fields.js";
import { randomName } from "./send.js";

const periodFields = (values) => [
  timeInput("From, if not now", values, "from"),
  timeInput("Until, if known", values, "until", { min: values.from || undefined }),
];
const periodOf = ({ from, until }) => ({ from: instantOf(from), until: instantOf(until) });

/** A stop that is announced gets a name, by which it can be withdrawn. A given `stop` keeps its own. */
export function machineDown(machine, stop = {}) {
  const values = { machine, until: timeText(stop.end), planned: stop.planned };
  const name = `stop-${randomName()}`;
  return {
    title: "A machine is down",
    movesOthers: true,
    fields: (shop) => [
      fieldRow(select("Machine", values, "machine", idsOf(shop.machines)), periodFields(values)),
      checkbox("Planned: work pauses over it", Boolean(values.planned), (on) => (values.planned = on)),
    ],
    events: () => [
      {
        type: "machine.down",
        machine: values.machine,
        ...periodOf(values),
        downtime: values.from ? name : values.machine === machine ? stop.name : undefined,
        planned: values.planned || undefined,
      },
    ],
  };
}

export const machineUp = (machine) => ({
  title: `${machine} is back`,
  events: () => [{ type: "machine.up", machine }],
});

export const withdrawStop = (machine, { name, start, end }) => ({
  title: `Withdraw the stop of ${machine}, ${formatPeriod(start, end)}`,
  events: () => [{ type: "downtime.cancelled", machine, downtime: name }],
});

export function resourceAbsent(resource) {
  const values = { resource, left: "0" };
  const usual = (shop) => shop.resources.find(({ id }) => id === values.resource)?.capacity ?? 1;
  return {
    title: "An operator or tool is absent",
    movesOthers: true,
    fields: (shop) =>
      fieldRow(
        select("Operator or tool", values, "resource", idsOf(shop.resources)),
        periodFields(values),
        usual(shop) > 1
          ? input("How many are left", values, "left", { max: usual(shop) - 1, step: 1 })
          : nothing,
      ),
    events: (shop) => [
      {
        type: "resource.updated",
        resource: values.resource,
        capacity: usual(shop) > 1 ? Number(values.left) : 0,
        ...periodOf(values),
      },
    ],
  };
}

/** Ends the present absence, or withdraws one that is announced. */
export function resourceBack({ id, capacity }, announced) {
  const iso = (time) => (Number.isFinite(time) ? new Date(time).toISOString() : undefined);
  const period = { from: iso(announced?.start), until: iso(announced?.end) };
  return {
    title: announced
      ? `Withdraw the absence of ${id}, ${formatPeriod(announced.start, announced.end)}`
      : `${id} is back`,
    events: () => [{ type: "resource.updated", resource: id, capacity, ...period }],
  };
}

export function materialUpdate(material) {
  const values = { material };
  const deliveries = new Map(); // By material, as they are in the fields.
  const row = (delivery) =>
    fieldRow(
      timeInput("Delivery at", delivery, "time"),
      input("Quantity", delivery, "quantity", { required: Boolean(delivery.time) }),
    );
  return {
    title: "Stock or deliveries change",
    movesOthers: true,
    async prepare(shop) {
      for (const one of await request(shopPath(shop.name, "materials"))) {
        const read = ({ time, quantity }) => ({
          time: timeText(Date.parse(time)),
          quantity: String(quantity),
        });
        deliveries.set(one.id, [...one.deliveries.map(read), {}]);
      }
    },
    fields: () =>
      html`${fieldRow(
        select("Material", values, "material", [...deliveries.keys()]),
        input("Stock, if counted now", values, "stock", { required: false }),
      )}
      ${deliveries.get(values.material)?.map(row)} ${note("A delivery with no time is dropped.")}`,
    events: () => [
      {
        type: "material.updated",
        material: values.material,
        stock: values.stock ? Number(values.stock) : undefined,
        deliveries: (deliveries.get(values.material) ?? [])
          .filter(({ time }) => time)
          .map(({ time, quantity }) => ({ time: instantOf(time), quantity: Number(quantity) })),
      },
    ],
  };
}
