// The panel that shows what is proposed, asks who and why, and offers what can be done with it.

import { html, nothing } from "../templates.js";
import { Rollback } from "./edit.js";
import { changeList } from "./versions.js";

function staleNotice({ version, author }, rebase) {
  return html`<p class="notice">
    ${author ?? "Someone"} put version ${version} in force while you were editing; see the history.
    <button @click=${rebase}>Keep my changes</button>
  </p>`;
}

/** `actions` are `preview`, `shadow`, `apply`, `discard` and `rebase`. `answer` is what came of the last. */
export function proposalPanel(proposal, actions, answer) {
  const { title, changes } = proposal;
  const back = proposal instanceof Rollback;
  const empty = !back && !changes.length;
  const hint = back ? "No value differs." : "Change a field, preview what it does to the plan, and apply it.";
  const button = (name, action) =>
    html`<button type="button" ?disabled=${empty} @click=${action}>${name}</button>`;
  const submit = (event) => {
    event.preventDefault();
    actions.apply();
  };
  const author = localStorage.getItem("author") ?? "";
  return html`<h2>${title}</h2>
    ${changes.length ? changeList(changes) : html`<p class="quiet">${hint}</p>`}
    ${proposal.stale ? staleNotice(proposal.current, actions.rebase) : nothing}
    <form @submit=${submit}>
      <div class="inline">
        <label>Who <input id="author" required maxlength="200" value=${author} /></label>
        <label class="wide">Why <input id="reason" maxlength="500" autocomplete="off" /></label>
      </div>
      <div class="inline">
        ${button("Preview", actions.preview)} ${back ? nothing : button("Run as a shadow", actions.shadow)}
        <button class="primary" ?disabled=${empty}>${back ? "Confirm the rollback" : "Apply"}</button>
        ${button(back ? "Cancel" : "Discard", actions.discard)}
      </div>
    </form>
    <div id="answer" role="alert" class=${answer?.tone}>${answer?.text}</div>`;
}
