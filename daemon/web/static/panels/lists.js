// The lists beneath the chart: late jobs, recent segments, rejected events and warnings.

import { describeOrder } from "../gantt/wording.js";
import { Listing } from "../listing.js";
import { spellCode, spellSpan, spellTime, spellTitle } from "../spelling.js";
import { byId, html, link, nothing } from "../templates.js";

const [MOST_ENTRIES, MOST_CAUSES] = [20, 2];

function summarise({ revoke, commit }) {
  const moved = commit.filter(({ reason }) => reason);
  const part = (entries, verb) => {
    const reasons = [...new Set(entries.flatMap(({ reason }) => reason ?? []))].map(spellCode).join(", ");
    return entries.length ? [`${entries.length} ${verb}${reasons && ` (${reasons})`}`] : [];
  };
  const fresh = commit.filter(({ reason }) => !reason);
  return [...part(revoke, "revoked"), ...part(moved, "moved"), ...part(fresh, "committed")].join(", ");
}

function changes(segment) {
  const entries = [...segment.revoke, ...segment.commit];
  const line = ({ job, operation, machine, start }) =>
    html`<li>
      ${job}, operation ${operation}: ${machine ? `${machine} at ${spellTime(Date.parse(start))}` : "revoked"}
    </li>`;
  return html`<details>
    <summary class=${segment.revoke.length ? "alarm" : ""}>${summarise(segment)}</summary>
    <ul>
      ${entries.slice(0, MOST_ENTRIES).map(line)}
      ${entries.length > MOST_ENTRIES ? html`<li>and ${entries.length - MOST_ENTRIES} more</li>` : nothing}
    </ul>
  </details>`;
}

function causes({ causes }) {
  if (!causes.length) return html`<span class="quiet">Time passed</span>`;
  if (causes.length <= MOST_CAUSES) return causes.join(", ");
  return html`<details>
    <summary>${causes.length} events</summary>
    ${causes.join(", ")}
  </details>`;
}

const eventName = ({ id, partition, offset }) =>
  id ?? (offset === undefined ? "" : `${partition}:${offset}`);
const reason = ({ code, message }) => html`<b>${spellTitle(code)}:</b> ${message}`;

export class Lists {
  #late;
  #recent = [];

  #segments = new Listing(byId("segments"), {
    key: ({ seq }) => seq,
    columns: {
      "No.": ({ seq }) => seq,
      Time: ({ time }) => spellTime(Date.parse(time)),
      Change: changes,
      Cause: causes,
      Policy: ({ policy }) => `v${policy}`,
    },
  });

  #rejections = new Listing(byId("rejections"), {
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

  #warnings = new Listing(byId("warnings"), {
    columns: {
      Time: ({ time }) => (time ? spellTime(Date.parse(time)) : ""),
      Event: eventName,
      Warning: reason,
    },
  });

  /** `showJob` is called with a late job that is chosen. */
  constructor(showJob) {
    this.#late = new Listing(byId("late"), {
      key: ({ id }) => id,
      columns: {
        Job: (job) =>
          html`${link(job.id, () => showJob(job))} <span class="quiet">${describeOrder(job)}</span>`,
        Due: ({ due }) => spellTime(due),
        "Late by": ({ lateness }) => (lateness.span === Infinity ? "Not planned" : spellSpan(lateness.span)),
        "Main reason": ({ lateness }) => spellTitle(lateness.reason),
      },
    });
    byId("only-revoked").addEventListener("change", () => this.#showSegments());
  }

  show(floor, recent, { rejections, warnings }) {
    this.#late.show(floor.lateJobs, "No open job is late.");
    this.#rejections.show(rejections.toReversed(), "No event was rejected.");
    this.#warnings.show(warnings.toReversed(), "There is no warning.");
    this.#recent = recent;
    this.#showSegments();
  }

  #showSegments() {
    if (!byId("only-revoked").checked) return this.#segments.show(this.#recent, "Nothing is committed yet.");
    this.#segments.show(
      this.#recent.filter(({ revoke }) => revoke.length),
      "Nothing was revoked lately.",
    );
  }
}
