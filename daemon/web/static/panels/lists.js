// The lists beneath the chart: late jobs, actions, recent segments, rejected events and warnings.

import { describeCause, describeJob } from "../descriptions.js";
import { formatCode, formatDue, formatDuration, formatNumber, formatTime, formatTitle } from "../format.js";
import { PagedTable } from "../table.js";
import { byId, html, link, nothing, unbroken } from "../templates.js";

const [MAX_ENTRIES, MAX_CAUSES] = [20, 2];

function summarise({ revoke, commit }) {
  const moved = commit.filter(({ reason }) => reason);
  const part = (entries, verb) => {
    const reasons = [...new Set(entries.flatMap(({ reason }) => reason ?? []))].map(formatCode).join(", ");
    return entries.length ? [`${entries.length} ${verb}${reasons && ` (${reasons})`}`] : [];
  };
  const fresh = commit.filter(({ reason }) => !reason);
  return [...part(revoke, "revoked"), ...part(moved, "moved"), ...part(fresh, "committed")].join(", ");
}

function changes(segment) {
  const entries = [...segment.revoke, ...segment.commit];
  const line = ({ job, operation, machine, start }) =>
    html`<li>
      ${job}, operation ${operation}:
      ${machine ? `${machine} at ${formatTime(Date.parse(start))}` : "revoked"}
    </li>`;
  return html`<details>
    <summary class=${segment.revoke.length ? "alarm" : ""}>${summarise(segment)}</summary>
    <ul>
      ${entries.slice(0, MAX_ENTRIES).map(line)}
      ${entries.length > MAX_ENTRIES ? html`<li>and ${entries.length - MAX_ENTRIES} more</li>` : nothing}
    </ul>
  </details>`;
}

function causes({ causes }) {
  if (!causes.length) return html`<span class="muted">Time passed</span>`;
  if (causes.length <= MAX_CAUSES) return causes.join(", ");
  return html`<details>
    <summary>${causes.length} events</summary>
    ${causes.join(", ")}
  </details>`;
}

const eventName = ({ id, partition, offset }) => id ?? (offset === undefined ? "" : `${partition}:${offset}`);
const reason = ({ code, message }) => html`<b>${formatTitle(code)}:</b> ${message}`;

const EVENT_NAMES = {
  "job.paused": "Job put on hold",
  "job.resumed": "Job taken off hold",
  "job.replaced": "Job added or changed",
  "machine.added": "Machine added or changed",
};

function describeTerm([name, value]) {
  const time = typeof value === "string" ? Date.parse(value) : NaN;
  if (Number.isNaN(time)) return `${name} ${value ?? "none"}`;
  return `${name} ${name === "due" ? formatDue(time) : formatTime(time)}`;
}

function describeAction({ type, count, terms, job, operation, machine, resource, material, calendar }) {
  const names = [job, operation && `operation ${operation}`, machine ?? calendar, resource, material];
  const kind = EVENT_NAMES[type] ?? formatTitle(type.replace(".", " "));
  const subject = [...names, ...Object.entries(terms).map(describeTerm)].filter(Boolean).join(", ");
  return `${kind}${subject && `: ${subject}`}${count > 1 ? `, and ${formatNumber(count - 1)} more` : ""}`;
}

export class Lists {
  #late;
  #recent = [];

  #actions = new PagedTable(byId("actions"), {
    columns: {
      Time: ({ time }) => unbroken(formatTime(Date.parse(time))),
      Action: describeAction,
      Who: ({ author }) => author,
      Why: (action) => action.reason,
    },
  });

  #segments = new PagedTable(byId("segments"), {
    key: ({ seq }) => seq,
    columns: {
      "No.": ({ seq }) => seq,
      Time: ({ time }) => formatTime(Date.parse(time)),
      Change: changes,
      Cause: causes,
      Policy: ({ policy }) => `v${policy}`,
    },
  });

  #rejections = new PagedTable(byId("rejections"), {
    key: ({ partition, offset, code }) => `${partition}:${offset}:${code}`,
    columns: {
      Event: eventName,
      Reason: (rejection) =>
        html`<details>
          <summary>${reason(rejection)}</summary>
          <code>${rejection.event}</code>
        </details>`,
    },
  });

  #warnings = new PagedTable(byId("warnings"), {
    columns: {
      Time: ({ time }) => (time ? formatTime(Date.parse(time)) : ""),
      Event: eventName,
      Warning: reason,
    },
  });

  /** `showJob` is called with a late job that is chosen. */
  constructor(showJob) {
    this.#late = new PagedTable(byId("late"), {
      key: ({ id }) => id,
      columns: {
        Job: (job) =>
          html`${link(job.id, () => showJob(job))} <span class="muted">${describeJob(job)}</span>`,
        Due: ({ due }) => formatDue(due),
        "Late by": ({ lateness }) =>
          lateness.duration === Infinity ? "Not planned" : formatDuration(lateness.duration),
        "Main reason": ({ lateness }) => describeCause(lateness),
      },
    });
    byId("only-revoked").addEventListener("change", () => this.#showSegments());
  }

  show(shop, recent, { actions, rejections, warnings }) {
    this.#late.show(shop.lateJobs, "No open job is late.");
    this.#actions.show(actions.toReversed(), "No event has said who sent it or why.");
    this.#rejections.show(rejections.toReversed(), "No event was rejected.");
    this.#warnings.show(warnings.toReversed(), "There is no warning.");
    this.#recent = recent;
    this.#showSegments();
  }

  #showSegments() {
    if (!byId("only-revoked").checked) return this.#segments.show(this.#recent, "Nothing is committed yet.");
    const withRevocations = this.#recent.filter(({ revoke }) => revoke.length);
    this.#segments.show(withRevocations, "Nothing was revoked lately.");
  }
}
