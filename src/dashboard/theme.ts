import { chosenTheme } from "./preferences.js";

const systemDark: MediaQueryList = matchMedia("(prefers-color-scheme: dark)");

export function currentTheme(): "light" | "dark" {
  const chosen = chosenTheme.get();
  if (chosen === "light" || chosen === "dark") return chosen;
  return systemDark.matches ? "dark" : "light";
}

export function followTheme(): void {
  applyTheme();
  systemDark.addEventListener("change", applyTheme);
}

export function switchTheme(): void {
  chosenTheme.set(currentTheme() === "dark" ? "light" : "dark");
  applyTheme();
}

export type Ink = "text" | "muted" | "line" | "panel" | "accent" | "left" | "right" | "danger" | "third";

const inks: Map<Ink, string> = new Map();

/** A colour of the style sheet, for a canvas. `opacity` runs from 0 to 1. */
export function ink(name: Ink, opacity: number = 1): string {
  let colour = inks.get(name);
  if (colour === undefined) {
    const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
    colour = hex.length === 4 ? hex.replace(/\w/g, "$&$&") : hex;
    inks.set(name, colour);
  }
  const alpha = Math.round(opacity * 255).toString(16);
  return colour + alpha.padStart(2, "0");
}

function applyTheme(): void {
  document.documentElement.dataset.theme = currentTheme();
  inks.clear();
  dispatchEvent(new Event("themechange"));
}
