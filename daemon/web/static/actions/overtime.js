// Overtime is a dated shift. A machine or resource that works it without the others on its calendar gets a
// copy of that calendar, named `CALENDAR + ID`, which a workbook sync keeps in line with the original.

import { request, shopPath } from "../api.js";
import { addDays, formatDate, localDate } from "../format.js";
import { html, link, nothing } from "../templates.js";
import { checkbox, fieldRow, input, note } from "./fields.js";

const MAX_DAYS = 92;
const DEFAULT_HOURS = 4;
const WEEKDAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];

/** The machines and resources that have a calendar. */
export const membersOf = ({ machines, resources = [] }) =>
  [...machines, ...resources].filter(({ calendar }) => calendar);

/** Some hours after the day's last shift; on a day off, the calendar's first shift. */
function suggestedHours({ shifts, closed }, date) {
  const weekly = shifts.filter((shift) => !shift.date);
  const weekday = WEEKDAYS[new Date(date).getUTCDay()];
  const clock = (text) => text.padStart(5, "0").slice(0, 5).replace("24:", "00:");
  const ends = weekly.filter(({ days }) => days.includes(weekday) && !closed.includes(date));
  if (!ends.length)
    return { start: clock(weekly[0]?.start ?? "06:00"), end: clock(weekly[0]?.end ?? "14:00") };
  const start = clock(ends.toSorted((a, b) => clock(a.start).localeCompare(clock(b.start))).at(-1).end);
  const hour = (Number(start.slice(0, 2)) + DEFAULT_HOURS) % 24;
  return { start, end: `${String(hour).padStart(2, "0")}${start.slice(2)}` };
}

function datesOf({ first, last }) {
  const dates = [first];
  while (dates.at(-1) < last && dates.length < MAX_DAYS) dates.push(addDays(dates.at(-1), 1));
  return dates;
}

function overtimeEvents(layout, chosen, shifts) {
  const [events, copies] = [[], new Map()];
  for (const [calendar, members] of Map.groupBy(membersOf(layout), (member) => member.calendar)) {
    const working = members.filter((member) => chosen.has(member));
    if (working.length === members.length) events.push({ type: "calendar.updated", calendar, shifts });
    else for (const member of working) copies.set(member, `${calendar} + ${member.id}`);
  }
  for (const [member, calendar] of copies) {
    const original = layout.calendars[member.calendar];
    const copy = { shifts: [...original.shifts, ...shifts], closed: original.closed };
    events.push({ type: "calendar.updated", calendar, ...copy, remove: layout.calendars[calendar] });
    if (layout.machines.includes(member))
      events.push({ type: "machine.added", machine: member.id, calendar });
  }
  if (layout.resources?.some((resource) => copies.has(resource))) {
    const moved = (resource) => ({ ...resource, calendar: copies.get(resource) ?? resource.calendar });
    events.push({ type: "shop.configured", resources: layout.resources.map(moved) });
  }
  return events;
}

/** A machine or resource, and the others that its next operation needs. */
function crewOf(shop, layout, kind, id) {
  const uses = (one) => (kind === "machines" ? one.machine === id : Object.hasOwn(one.resources ?? {}, id));
  const [next] = [...shop.operations.values()]
    .filter((one) => one.state !== "finished" && uses(one))
    .sort((a, b) => a.start - b.start);
  const names = {
    machines: [next?.machine],
    resources: Object.keys({ ...next?.resources, ...next?.setupResources }),
  };
  const find = (place, name) => layout[place]?.find((one) => one.id === name && one.calendar) ?? [];
  return [
    find(kind, id),
    ...Object.entries(names).map(([place, some]) => some.flatMap((name) => find(place, name))),
  ].flat();
}

/** `kind` is `machines` or `resources`, of which `id` is chosen at first, with those that it works with. */
export function overtime({ kind = "machines", id, date } = {}) {
  const [values, chosen] = [{}, new Set()];
  let layout, today;
  const choices = (legend, members, onChange) => {
    const choose = (some) => (on) =>
      some.forEach((member) => (on ? chosen.add(member) : chosen.delete(member)));
    const isAll = members.every((member) => chosen.has(member));
    const toggleAll = () => {
      choose(members)(!isAll);
      onChange();
    };
    if (!members.length) return nothing;
    return html`<fieldset class="choices">
      <legend>${legend} ${link(isAll ? "None" : "All", toggleAll)}</legend>
      ${members.map((member) => checkbox(member.id, chosen.has(member), choose([member])))}
    </fieldset>`;
  };
  return {
    title: "Overtime",
    movesOthers: true,
    async prepare(shop) {
      [layout, today] = [await request(shopPath(shop.name, "layout")), localDate(shop.now)];
      if (!membersOf(layout).length) throw new Error("the shop works round the clock");
      const crew = crewOf(shop, layout, kind, id);
      crew.forEach((member) => chosen.add(member));
      const calendar = layout.calendars[(crew[0] ?? membersOf(layout)[0]).calendar];
      Object.assign(values, { first: date ?? today }, suggestedHours(calendar, date ?? today));
    },
    fields(shop, onChange) {
      const latest = values.first ? addDays(values.first, MAX_DAYS - 1) : undefined;
      const people = membersOf({ machines: layout.resources ?? [] });
      return [
        fieldRow(
          input("Day", values, "first", { type: "date", min: today, max: "2199-12-31" }),
          input("Daily up to", values, "last", {
            type: "date",
            required: false,
            min: values.first,
            max: latest,
          }),
          input("From", values, "start", { type: "time" }),
          input("To", values, "end", { type: "time" }),
        ),
        shop.hasOwnZone ? nothing : note("The shop has no time zone, so these hours are in UTC."),
        choices("Machines", membersOf({ machines: layout.machines }), onChange),
        choices("Operators and tools", people, onChange),
        people.length ? note("Work that needs an operator goes on only while one is there too.") : nothing,
      ];
    },
    events() {
      if (!chosen.size) throw new Error("choose who works the overtime");
      if (values.start === values.end) throw new Error("the overtime ends when it begins");
      const shifts = datesOf(values).map((day) => ({ date: day, start: values.start, end: values.end }));
      return overtimeEvents(layout, chosen, shifts);
    },
  };
}

export const withdrawOvertime = (calendar, shift) => ({
  title: `Withdraw the overtime on ${formatDate(shift.date)}, ${shift.start} to ${shift.end}`,
  movesOthers: true,
  isFilledIn: true,
  events: () => [{ type: "calendar.updated", calendar, remove: { shifts: [shift] } }],
});
