// The shadow policy, and how its last plan compares with the live one.

import { spellTime } from "../spelling.js";
import { html, nothing } from "../templates.js";
import { comparison } from "../trials/outcome.js";
import { changeList } from "./versions.js";

function findings({ time, changes, live, shadow }) {
  return html`${changeList(changes)} ${comparison(live, shadow, ["Live", "Shadow"])}
    <p class="quiet">As of ${spellTime(Date.parse(time))}.</p>`;
}

export function shadowPanel({ results, error }, end) {
  return html`<header>
      <h2>Shadow policy</h2>
      <button @click=${end}>End the shadow</button>
    </header>
    <p class="quiet">It plans beside the live policy, and commits nothing.</p>
    ${error ? html`<p class="alarm">Its last run failed: ${error}</p>` : nothing}
    ${results ? findings(results) : html`<p>It has not run yet.</p>`}`;
}
