import type { EllipticalName } from "../choices.js";
import { box, type EllipticalFamily, normalLogDensity } from "./family.js";
import { kotz } from "./kotz.js";
import { normalMixture } from "./normal-mixture.js";
import { polynomial } from "./polynomial.js";
import { studentT } from "./student-t.js";

const normal: EllipticalFamily = {
  parameters: [],
  logDensity: (size) => (distance) => normalLogDensity(size, distance),
  pairSurvival: () => (distance) => Math.exp(-distance / 2),
  momentRatio: () => 1,
  fromMoments: () => [],
  region: () => box([], []),
};

export const ELLIPTICAL: Readonly<Record<EllipticalName, EllipticalFamily>> = {
  normal,
  "student-t": studentT,
  kotz,
  "normal-mixture": normalMixture,
  polynomial,
};
