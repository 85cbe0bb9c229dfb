import type { ModelSpecInput } from "./specification.js";

const MOVING = { dynamics: "qar", scaling: "none" } as const;

/** Ayala, Blazsek and Escribano drive every equation, the location's too, with its unscaled score. */
const AYALA: ModelSpecInput = {
  location: MOVING,
  scale: { scaling: "none", leverage: "uncentred", first: "estimated" },
};

const POSITIVE: ModelSpecInput = { location: { dynamics: "zero" } };

export const FAMILY_PRESETS: Record<string, ModelSpecInput> = {
  egb2: { ...AYALA, family: "egb2", shapes: { leftDecay: MOVING, rightDecay: MOVING } },
  nig: { ...AYALA, family: "nig", shapes: { steepness: MOVING } },
  "skew-gen-t": { ...AYALA, family: "skewed-generalised-t", shapes: { tail: { ...MOVING, floor: 4 } } },
  gb2: { ...POSITIVE, family: "gb2" },
  "gen-gamma": { ...POSITIVE, family: "generalised-gamma" },
};
