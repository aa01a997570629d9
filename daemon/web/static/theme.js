// Light or dark, and the style sheet's colours for what is drawn on a canvas.

import { byId } from "./templates.js";

const colours = new Map();
const listeners = [];

/** The colour that a custom property such as `--late` has at this moment. */
export function colour(name) {
  if (!colours.has(name)) {
    const probe = document.body.appendChild(document.createElement("i"));
    probe.style.color = `var(--${name})`;
    colours.set(name, getComputedStyle(probe).color);
    probe.remove();
  }
  return colours.get(name);
}

export const onThemeChange = (listener) => listeners.push(listener);

function apply() {
  document.documentElement.style.colorScheme = byId("theme").value;
  colours.clear();
  listeners.forEach((listener) => listener());
}

byId("theme").value = localStorage.getItem("theme") ?? "light dark";
byId("theme").addEventListener("change", ({ target }) => {
  localStorage.setItem("theme", target.value);
  apply();
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", apply);
apply();
