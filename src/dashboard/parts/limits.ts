import type { LimitUse } from "../../engine/portfolio/events.js";
import { MEASURE_NAMES } from "../charts/portfolio-plots.js";
import { type Child, el } from "../dom.js";
import { ABSENT, fixed, horizonName, level } from "../format.js";
import { badge, type Tone } from "./badges.js";
import { meter } from "./graphics.js";

const NEAR_LIMIT = 0.8;

export function describeLimit(limit: LimitUse): string {
  return `${level(limit.level)} ${MEASURE_NAMES[limit.measure]}, ${horizonName(limit.horizon).toLowerCase()}`;
}

/** A bar that is full at the limit, with the share as a figure. */
export function limitUse({ used }: LimitUse): Child {
  if (used === null) return ABSENT;
  const tone: Tone = used > 1 ? "bad" : used >= NEAR_LIMIT ? "warn" : "good";
  // Rounded away from 100%, so that a figure is never on the other side of the limit from its colour.
  const percent = used > 1 ? Math.ceil(100 * used) : Math.floor(100 * used);
  return el("span", "limit-use", meter(0, used, tone), badge(tone, `${fixed(percent, 0)}%`));
}
