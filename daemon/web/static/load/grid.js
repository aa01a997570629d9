// Load by day, for machines or for resources: a row for each, the busiest first.

import { actionDialog } from "../actions/dialog.js";
import { overtime } from "../actions/overtime.js";
import { formatDate, formatNumber, formatShare, readLocalTime } from "../format.js";
import { html, nothing, repeat } from "../templates.js";

const LEVELS = [0.005, 0.5, 0.75, 0.95]; // The shares from which a cell takes each darker shade.
const HOUR_SECONDS = 3600;

const sum = (days, valueOf) => days.reduce((total, day) => total + valueOf(day), 0);
const busy = ({ planned, setup }) => planned + setup;
export const formatHours = (seconds) => `${formatNumber(Number((seconds / HOUR_SECONDS).toFixed(1)))} h`;

/**
 * `name` is the field that names a row. A machine with no limit has no `share`. The `lateJobs` are those that
 * name its `cause`, which is itself or one of its skills.
 */
export function rowsOf(entries, name, shop) {
  const late = Map.groupBy(shop.lateJobs, ({ lateness }) => lateness[name]);
  const groupsOf = (id) => (name === "resource" && shop.resources.find((one) => one.id === id)?.groups) || [];
  return [...Map.groupBy(entries, (entry) => entry[name])]
    .map(([id, days]) => {
      const [work, open] = [sum(days, busy), sum(days, (day) => day.open)];
      const share = days[0].capacity === "unlimited" || !open ? undefined : work / open;
      const count = (one) => late.get(one)?.length ?? 0;
      const [cause] = [id, ...groupsOf(id)].sort((a, b) => count(b) - count(a));
      return { id, days, work, share, cause, lateJobs: count(cause) };
    })
    .sort((a, b) => (b.share ?? -1) - (a.share ?? -1));
}

/** `column` has the day's `name` and its `noon`. */
function dayCell({ id, member }, day, kind, column) {
  const stops = member?.downtime ?? member?.absences ?? [];
  const isDown = stops.some(({ start, end }) => start <= column.noon && column.noon < end);
  const isLimited = day.capacity !== "unlimited";
  const share = day.open && isLimited ? busy(day) / day.open : 0;
  const text = isLimited ? Math.round(100 * share) : formatHours(busy(day));
  const state = day.open
    ? `level-${LEVELS.filter((level) => share >= level).length}`
    : isDown
      ? "down"
      : "closed";
  const [work, setup, open] = [day.planned, day.setup, day.open].map(formatHours);
  const figures = `${work} work and ${setup} setup, open ${open}`;
  const title = `${id}, ${column.name}: ${day.open ? figures : state}`;
  const content = day.open ? text : isDown ? "✕" : nothing;
  if (!member?.calendar) return html`<td class=${state} title=${title}>${content}</td>`;
  const addOvertime = () => actionDialog.open(overtime({ kind, id, date: day.day }));
  return html`<td class=${state}>
    <button tabindex="-1" title=${title} aria-label=${title} @click=${addOvertime}>${content}</button>
  </td>`;
}

function dayHeading({ name }) {
  const [first, ...rest] = name.split(" ");
  return html`<th scope="col">${first}<br />${rest.join(" ")}</th>`;
}

/** `kind` is `machines` or `resources`. `nameCell` takes a row, and `buttons` its `member` of the shop. */
export function loadGrid(shop, kind, rows, { nameCell, buttons }) {
  const members = new Map(shop[kind].map((member) => [member.id, member]));
  const columns = rows[0].days.map(({ day }) => ({
    name: formatDate(day),
    noon: readLocalTime(`${day}T12:00`),
  }));
  const line = (row) =>
    html`<tr>
      <th scope="row">${nameCell(row)}</th>
      <td class="total">${row.member ? buttons(row.member) : nothing}</td>
      <td class="total"><b>${row.share === undefined ? "–" : formatShare(row.share)}</b></td>
      <td class="total">${formatHours(row.work)}</td>
      <td class="total late">${row.lateJobs || nothing}</td>
      ${row.days.map((day, index) => dayCell(row, day, kind, columns[index]))}
    </tr>`;
  return html`<div class="grid" tabindex="0" role="region" aria-label="Load of ${kind}">
    <table>
      <thead>
        <tr>
          <th scope="col">${kind === "machines" ? "Machine" : "Resource"}</th>
          <td></td>
          <th scope="col" class="total">Load</th>
          <th scope="col" class="total">Work</th>
          <th scope="col" class="total">Late<br />jobs</th>
          ${columns.map(dayHeading)}
        </tr>
      </thead>
      <tbody>
        ${repeat(
          rows,
          ({ id }) => id,
          (row) => line({ ...row, member: members.get(row.id) }),
        )}
      </tbody>
    </table>
  </div>`;
}
