// The policy's history.

import { formatTime } from "../format.js";
import { html, nothing, repeat } from "../templates.js";

const formatValue = (value) => String(value ?? "default");
const changeItem = ({ key, before, after }) =>
  html`<li><code>${key}</code> ${formatValue(before)} → <b>${formatValue(after)}</b></li>`;

export const changeList = (changes) =>
  html`<ul class="changes">
    ${changes.map(changeItem)}
  </ul>`;

function versionItem({ version, time, author, reason, rollback, changes }, choose) {
  const button = html`<button aria-label="Roll back to version ${version}" @click=${choose}>
    Roll back
  </button>`;
  return html`<li>
    <div>
      <p>
        <b>Version ${version}</b> <span class="muted">${time ? formatTime(Date.parse(time)) : nothing}</span>
      </p>
      <p>${[author, reason].filter(Boolean).join(": ")}</p>
      ${rollback ? html`<p>Back to version ${rollback}</p>` : nothing} ${changeList(changes ?? [])}
    </div>
    ${choose ? button : html`<b class="good">In force</b>`}
  </li>`;
}

/** `choose` is called with the version that someone wants back. */
export function versionList(versions, choose) {
  const item = (one, index) => versionItem(one, index ? () => choose(one) : undefined);
  return html`<h2>History</h2>
    <ol>
      ${repeat(versions, ({ version }) => version, item)}
    </ol>`;
}
