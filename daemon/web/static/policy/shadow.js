// The shadow policy, and how its last plan compares with the live one.

import { formatTime } from "../format.js";
import { html, nothing } from "../templates.js";
import { comparison } from "../what-if/request.js";
import { changeList } from "./versions.js";

function shadowResults({ time, changes, live, shadow }) {
  return html`${changeList(changes)} ${comparison(live, shadow, ["Live", "Shadow"])}
    <p class="muted">As of ${formatTime(Date.parse(time))}.</p>`;
}

export function shadowPanel({ results, error }, end) {
  return html`<header>
      <h2>Shadow policy</h2>
      <button @click=${end}>End the shadow</button>
    </header>
    <p class="muted">It plans beside the live policy, and commits nothing.</p>
    ${error ? html`<p class="alarm">Its last run failed: ${error}</p>` : nothing}
    ${results ? shadowResults(results) : html`<p>It has not run yet.</p>`}`;
}
