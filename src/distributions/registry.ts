import { egb2 } from "./egb2.js";
import type { Family } from "./family.js";
import { gb2 } from "./gb2.js";
import { generalisedGamma } from "./generalised-gamma.js";
import { generalisedT } from "./generalised-t.js";
import { nig } from "./nig.js";
import { skewedGeneralisedT } from "./skewed-generalised-t.js";

/** A new family is one file, and one entry here. */
export const FAMILIES: ReadonlyMap<string, Family> = new Map(
  [generalisedT, skewedGeneralisedT, egb2, nig, gb2, generalisedGamma].map((family) => [family.name, family]),
);
