import type { Family } from "./family.js";
import { generalisedT } from "./generalised-t.js";

/** A new family is one file, and one entry here. */
export const FAMILIES: ReadonlyMap<string, Family> = new Map(
  [generalisedT].map((family) => [family.name, family]),
);
