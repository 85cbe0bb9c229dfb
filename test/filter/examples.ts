import { createFilter, typicalParameters } from "../../src/filter/create-filter.js";
import { resolveModel } from "../../src/filter/presets.js";
import { drawNormal, seededRandom } from "../../src/numerics/random.js";

const STUDENT = { peakedness: 2 };

/** Between them, these use every key of the specification on the two-piece Student t. */
export const STUDENT_MODELS = {
  default: "default",
  "one shared tail, QARMA with a floor": {
    scale: { components: 2, scaling: "inverse-root", leverage: "centred" },
    shapes: { ...STUDENT, tail: { dynamics: "qarma", floor: 2, scaling: "inverse-root", limits: [2.5, 40] } },
  },
  "a moving location, Ayala's leverage and a first scale": {
    location: { dynamics: "qar", scaling: "inverse" },
    scale: { scaling: "none", leverage: "uncentred", first: "estimated" },
    shapes: { ...STUDENT, leftTail: { dynamics: "qar", scaling: "none", limits: [2, 30] } },
  },
  "in-mean and martingale terms": {
    location: { inMean: true, martingale: true },
    scale: { leverage: "centred" },
    shapes: STUDENT,
  },
  "covariates in every equation": {
    location: { dynamics: "qar", scaling: "none" },
    shapes: { ...STUDENT, tail: { dynamics: "qar", limits: [2, 30] } },
    covariates: ["volume", "spread"],
    covariatesIn: ["location", "scale", "tail"],
  },
};

const NUDGES = [
  [/^skew$/, 0.04],
  [/^location$|^location\.covariate/, 0.0004],
  [/^rightTail\.inverseIndex|leverage|laggedResponse/, 0.008],
  [/covariate|riskPremium/, 0.03],
  [/^firstLogScale|^rightTail\.level/, 0.4],
];

/** A model away from every zero and symmetry that could hide a term, and a sample drawn from it. */
export function exampleOf(choice, count) {
  const spec = resolveModel(choice);
  const values = Object.fromEntries(
    Object.entries(typicalParameters(spec, 0.01)).map(([name, value]) => [
      name,
      value + (NUDGES.find(([pattern]) => pattern.test(name))?.[1] ?? 0),
    ]),
  );
  const random = seededRandom("example");
  const covariates = spec.covariates.map(() =>
    Float64Array.from({ length: count }, () => drawNormal(random)),
  );
  const rowAt = (t) => covariates.map((column) => column[t]);
  const filter = createFilter(spec, values);
  const observations = Float64Array.from({ length: count }, (_, t) => {
    const observation = filter.sample(random);
    filter.update(observation, rowAt(t));
    return observation;
  });
  // Bare closes, then candles, then a feed with so few ticks that a range is hardly more than its return.
  const ranges = observations.map((observation, t) => {
    const excursion = [0, 0.012, 0.001][Math.floor(t / 45) % 3] * random();
    return excursion && Math.abs(observation) + excursion;
  });
  return { spec, values, sample: { observations, covariates }, ranges, rowAt };
}

export const relativeError = (actual, expected) => Math.abs(actual / expected - 1);
