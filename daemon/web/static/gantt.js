// The Gantt chart. Times are milliseconds since the epoch, and are shown in the browser's zone.

const MINUTE = 60_000;
const TICKS = [1, 2, 5, 15, 30, 60, 120, 360, 720, 1440, 2880].map((minutes) => minutes * MINUTE);
const [AXIS, ROW, NAMES, LETTER] = [22, 28, 90, 7]; // In pixels.
const PAST = 0.15; // The share of the chart that lies before the present.
const TINTS = 5;
const MOST_BARS = 3000;

export function spell(time, withDay = true) {
  const day = withDay ? { month: "short", day: "numeric" } : {};
  return new Date(time).toLocaleString([], { ...day, hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
}

function shape(name, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.append(...children);
  return node;
}

function tint(job) {
  return [...job].reduce((sum, letter) => sum + letter.codePointAt(0), 0) % TINTS;
}

function* bars(schedule) {
  for (const kind of ["committed", "draft"]) {
    for (const { job, operation, machine, setup_start, start, end } of schedule[kind]) {
      const title = `Job ${job}, operation ${operation}`;
      if (setup_start) yield { machine, kind: "setup", inset: 10, start: setup_start, end: start, title: `${title}, setup` };
      yield { machine, kind: `${kind} job-${tint(job)}`, inset: 4, start, end, title: `${title}, ${kind}`, label: job };
    }
  }
  for (const { id, downtime } of schedule.machines) {
    for (const { from, until } of downtime) {
      yield { machine: id, kind: "downtime", inset: 1, start: from, end: until, title: "Downtime" };
    }
  }
}

function drawBar({ kind, inset, start, end, title, label }, left, right, top) {
  const width = Math.max(1, right - left);
  return shape(
    "g",
    { class: kind },
    shape("title", {}, `${title}: ${spell(start)} to ${end ? spell(end) : "further notice"}`),
    shape("rect", { x: left, y: top + inset, width, height: ROW - 2 * inset, rx: 2 }),
    label && label.length * LETTER + 4 < width ? shape("text", { x: left + 3, y: top + ROW / 2 }, label) : "",
  );
}

/** Draw `span` milliseconds around `now`. Returns the number of bars that were left out as too many. */
export function drawGantt(svg, schedule, now, span) {
  const [width, height] = [svg.clientWidth, AXIS + ROW * schedule.machines.length];
  const [first, last] = [now - PAST * span, now + (1 - PAST) * span];
  const x = (time) => NAMES + (width - NAMES) * Math.min(1, Math.max(0, (time - first) / span));
  const upright = (time, attributes) => shape("line", { x1: x(time), x2: x(time), y1: AXIS - 4, y2: height, ...attributes });
  const tops = new Map(schedule.machines.map(({ id }, row) => [id, AXIS + ROW * row]));
  const parts = [];

  const tick = TICKS.find((step) => (step / span) * (width - NAMES) > 90) ?? TICKS.at(-1);
  const zone = new Date(now).getTimezoneOffset() * MINUTE;
  for (let time = Math.ceil((first - zone) / tick) * tick + zone; time < last; time += tick) {
    parts.push(upright(time, {}), shape("text", { x: x(time), y: 8, "text-anchor": "middle" }, spell(time, tick > 120 * MINUTE)));
  }
  for (const [id, top] of tops) {
    const name = id.length * LETTER > NAMES ? `${id.slice(0, NAMES / LETTER - 1)}…` : id;
    parts.push(shape("text", { y: top + ROW / 2 }, name, shape("title", {}, id)));
  }
  let visible = 0;
  for (const bar of bars(schedule)) {
    const [start, end] = [Date.parse(bar.start), bar.end ? Date.parse(bar.end) : Infinity];
    if (end < first || start > last || !tops.has(bar.machine)) continue;
    if (bar.kind === "downtime" || ++visible <= MOST_BARS) parts.push(drawBar(bar, x(start), x(end), tops.get(bar.machine)));
  }
  svg.setAttribute("height", height);
  svg.replaceChildren(...parts, upright(now, { class: "now" }));
  return Math.max(0, visible - MOST_BARS);
}
