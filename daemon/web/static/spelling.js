// Times, spans and codes in words. Instants and spans are milliseconds.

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

/** Spell times in the shop's zone, or the browser's where it has none, and leave out the day of `now`. */
export function setCalendar(zone, now) {
  if (zone !== shopZone) {
    shopZone = zone;
    try {
      formats = formatsFor(zone ?? undefined);
    } catch {
      formats = formatsFor(undefined); // The browser does not know every zone that the daemon does.
    }
  }
  today = spellDay(now);
}

export const zoneName = () => formats.day.resolvedOptions().timeZone;
export const spellDay = (time) => formats.day.format(time).replace(",", "");
export const spellClock = (time, exact = false) => formats[exact ? "second" : "minute"].format(time);

export function spellTime(time, exact = false) {
  const day = spellDay(time);
  return day === today ? spellClock(time, exact) : `${day} ${spellClock(time, exact)}`;
}

export function spellPeriod(start, end) {
  if (end === Infinity) return `from ${spellTime(start)}, no end known`;
  const exact = end - start < 2 * MINUTE;
  const spellEnd = spellDay(start) === spellDay(end) ? spellClock : spellTime;
  return `${spellTime(start, exact)} to ${spellEnd(end, exact)}`;
}

export function spellSpan(span) {
  const pair = (count, per, large, small) =>
    `${Math.floor(count / per)} ${large}${count % per ? ` ${count % per} ${small}` : ""}`;
  const [minutes, hours] = [Math.round(span / MINUTE), Math.round(span / HOUR)];
  if (span < 10 * SECOND) return `${Number((span / SECOND).toPrecision(2))} s`;
  if (span < 90 * SECOND) return `${Math.round(span / SECOND)} s`;
  if (minutes < 60) return `${minutes} min`;
  return hours < 48 ? pair(minutes, 60, "h", "min") : pair(hours, 24, "d", "h");
}

export const spellNumber = (value) => value.toLocaleString("en-GB", { maximumFractionDigits: 2 });
export const spellCount = (count, noun) => `${spellNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
export const spellCode = (code) => code.replaceAll("_", " ");
export const spellTitle = (code) => code.charAt(0).toUpperCase() + spellCode(code).slice(1);
