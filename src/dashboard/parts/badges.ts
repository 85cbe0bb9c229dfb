import type { Breaches } from "../../engine/events/event-parts.js";
import { el } from "../dom.js";
import { level } from "../format.js";

/** Each has a shape of its own as well as a colour. */
export type Tone = "good" | "warn" | "bad" | "idle";

const STATUS_TONES: Readonly<Record<string, Tone>> = {
  live: "good",
  stale: "warn",
  suspect: "warn",
  partial: "warn",
  flat: "warn",
  unstable: "bad",
};
const LIGHT_TONES: Readonly<Record<Breaches["light"], Tone>> = { green: "good", amber: "warn", red: "bad" };

export function badge(tone: Tone, text: string): HTMLElement {
  return el("span", `badge ${tone}`, text);
}

function capitalised(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

export function statusBadge(status: string): HTMLElement {
  return badge(STATUS_TONES[status] ?? "idle", capitalised(status));
}

/** The Basel traffic light. Before any forecast is scored there is nothing for it to say. */
export function lightBadge(breaches: Breaches): HTMLElement {
  if (breaches.bars === 0) return badge("idle", "Not yet");
  const light = badge(LIGHT_TONES[breaches.light], capitalised(breaches.light));
  light.title = `${describeBreaches(breaches)} at ${level(breaches.level)}`;
  return light;
}

export function describeBreaches({ long, short, bars }: Breaches): string {
  return `${long} long, ${short} short of ${bars}`;
}
