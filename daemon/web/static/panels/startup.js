// How far the daemon is with its kernels, which its first start has to compile.

import { request } from "../api.js";
import { byId, html, nothing, render } from "../templates.js";

const STAGES = {
  repair: "Starting: compiling the planner. Only the first start takes this long.",
  search: "Compiling the search. Until that is done, plans are feasible but not optimised.",
};

/** Show the progress, if there is any to show, and return whether shops are served. */
export async function showStartup() {
  const { stage, done, total } = await request("status");
  const progress = html`<p class="notice">
    <progress aria-label="Start-up" max=${total} value=${done}></progress>
    Step ${Math.min(total, done + 1)} of ${total}. ${STAGES[stage] ?? STAGES.search}
  </p>`;
  render(stage === "ready" ? nothing : progress, byId("startup"));
  return stage !== "repair";
}
