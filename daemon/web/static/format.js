// Formats times, durations, numbers, codes and key figures. Times and durations are milliseconds.

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];

let formats = formatsFor(undefined);
let [shopZone, today] = [undefined, ""];

function formatsFor(timeZone) {
  const format = (fields) => new Intl.DateTimeFormat("en-GB", { timeZone, hourCycle: "h23", ...fields });
  return {
    day: format({ weekday: "short", day: "numeric", month: "short" }),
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
  today = formatDay(now);
}

export const zoneName = () => formats.day.resolvedOptions().timeZone;
export const formatDay = (time) => formats.day.format(time).replace(",", "");
export const formatClock = (time, exact = false) => formats[exact ? "second" : "minute"].format(time);

export function formatTime(time, exact = false) {
  const day = formatDay(time);
  return day === today ? formatClock(time, exact) : `${day} ${formatClock(time, exact)}`;
}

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
export const formatCode = (code) => code.replaceAll("_", " ");
export const formatTitle = (code) => code.charAt(0).toUpperCase() + formatCode(code).slice(1);

const COUNT_FIGURES = /_(jobs|operations)$/;
const FIGURE_NAMES = {
  backlog_operations: "Operations not committed",
  waiting_operations: "Operations that wait for a repair",
};

export const isDuration = (figure) => figure !== "utilisation" && !COUNT_FIGURES.test(figure);
export const figureName = (figure) => FIGURE_NAMES[figure] ?? formatTitle(figure);

export function formatFigure(figure, value) {
  if (figure === "utilisation") return `${Math.round(100 * value)}%`;
  return isDuration(figure) && value ? formatDuration(value * SECOND) : formatNumber(value);
}
