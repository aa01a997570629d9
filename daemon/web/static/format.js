// Formats times, durations, numbers, codes and key figures. Times and durations are milliseconds.

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const WITHOUT_YEAR = 150 * DAY;

let formats = formatsFor(undefined);
let [shopZone, today, present] = [undefined, "", Date.now()];

function formatsFor(timeZone) {
  const format = (fields) => new Intl.DateTimeFormat("en-GB", { timeZone, hourCycle: "h23", ...fields });
  return {
    day: format({ weekday: "short", day: "numeric", month: "short" }),
    date: format({ day: "numeric", month: "short", year: "numeric" }),
    sortable: new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" }),
    minute: format({ hour: "2-digit", minute: "2-digit" }),
    second: format({ hour: "2-digit", minute: "2-digit", second: "2-digit" }),
  };
}

/** Format times in the shop's zone, or the browser's where it has none, and leave out the day of `now`. */
export function setTimeZone(zone, now) {
  if (zone !== shopZone) {
    shopZone = zone;
    try {
      formats = formatsFor(zone ?? undefined);
    } catch {
      formats = formatsFor(undefined); // The browser does not know every zone that the daemon does.
    }
  }
  present = now;
  today = formatDay(now);
}

export const zoneName = () => formats.day.resolvedOptions().timeZone;
export const formatDay = (time) =>
  formats[Math.abs(time - present) < WITHOUT_YEAR ? "day" : "date"].format(time).replace(",", "");
export const formatClock = (time, exact = false) => formats[exact ? "second" : "minute"].format(time);

export function formatTime(time, exact = false) {
  const day = formatDay(time);
  return day === today ? formatClock(time, exact) : `${day} ${formatClock(time, exact)}`;
}

/** As `2026-03-02T06:00:00`, on the shop's clock. */
export const localTime = (time) => formats.sortable.format(time).replace(" ", "T");
export const localDate = (time) => localTime(time).slice(0, 10);
export const isMidnight = (time) => localTime(time).endsWith("T00:00:00");

/** The time that a text such as `2026-03-02T06:00` means on the shop's clock. */
export function readLocalTime(text) {
  const offsetAt = (time) => Date.parse(`${localTime(time)}Z`) - time;
  const asUtc = Date.parse(`${text}Z`);
  return asUtc - offsetAt(asUtc - offsetAt(asUtc));
}

export const addDays = (date, days) => new Date(Date.parse(date) + days * DAY).toISOString().slice(0, 10);
export const formatDate = (date) => formatDay(readLocalTime(`${date}T12:00`));

/** A job that is due at midnight is due on the day that ends then. */
export const formatDue = (time) => (isMidnight(time) ? formatDay(time - SECOND) : formatTime(time));

export function formatPeriod(start, end) {
  if (end === Infinity) return `from ${formatTime(start)}, no end known`;
  const exact = end - start < 2 * MINUTE;
  const formatEnd = formatDay(start) === formatDay(end) ? formatClock : formatTime;
  return `${formatTime(start, exact)} to ${formatEnd(end, exact)}`;
}

export function formatDuration(duration) {
  const pair = (count, per, large, small) =>
    `${Math.floor(count / per)} ${large}${count % per ? ` ${count % per} ${small}` : ""}`;
  const [minutes, hours] = [Math.round(duration / MINUTE), Math.round(duration / HOUR)];
  if (duration < 10 * SECOND) return `${Number((duration / SECOND).toPrecision(2))} s`;
  if (duration < 90 * SECOND) return `${Math.round(duration / SECOND)} s`;
  if (minutes < 60) return `${minutes} min`;
  return hours < 48 ? pair(minutes, 60, "h", "min") : pair(hours, 24, "d", "h");
}

export const formatNumber = (value) => value.toLocaleString("en-GB", { maximumFractionDigits: 2 });
export const formatCount = (count, noun) => `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
export const formatShare = (share) => `${Math.round(100 * share)}%`;
export const compareNaturally = new Intl.Collator("en", { numeric: true }).compare;
export const formatCode = (code) => code.replaceAll("_", " ");
export const formatTitle = (code) => code.charAt(0).toUpperCase() + formatCode(code).slice(1);

const COUNT_FIGURES = /_(jobs|operations)$/;
const FIGURE_NAMES = {
  weighted_tardiness: "Total lateness, by weight",
  makespan: "Time until all work is done",
  backlog_operations: "Operations not committed",
  waiting_operations: "Operations that cannot be planned",
};

export const isDuration = (figure) => figure !== "utilisation" && !COUNT_FIGURES.test(figure);
export const figureName = (figure) => FIGURE_NAMES[figure] ?? formatTitle(figure);

export function formatFigure(figure, value) {
  if (figure === "utilisation") return formatShare(value);
  return isDuration(figure) && value ? formatDuration(value * SECOND) : formatNumber(value);
}
