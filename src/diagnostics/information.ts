/**
 * Harvey and Lange's information matrices. Their formulas are in beta moments of the generalised t. Here
 * each such expectation is a quadrature good to about 1e-8, so that the same formulas serve every family.
 */
import type { Distribution } from "../distributions/evaluate.js";
import { expectationUnder } from "../distributions/expectation.js";
import type { Family } from "../distributions/family.js";
import { type FittedPath, inCoordinates } from "./fitted-path.js";
import { isLinear } from "./variants.js";

export interface NamedMatrix {
  readonly names: readonly string[];
  readonly rows: readonly (readonly number[])[];
}

const TOLERANCE = 1e-9;

/** Of one observation at scale 1, by coordinate. A positive family has zeros for the location. */
export function informationMatrix(family: Family, distribution: Distribution, tolerance: number): number[][] {
  const expectation = expectationUnder(family, distribution, tolerance);
  const coordinates = [...inCoordinates(distribution.information).keys()];
  const rows = coordinates.map(() => coordinates.map(() => 0));
  for (const i of coordinates.slice(family.support === "positive" ? 1 : 0)) {
    for (const j of coordinates.slice(i)) {
      rows[i]![j] = rows[j]![i] = expectation((z) => {
        const scores = inCoordinates(distribution.scores(z));
        return scores[i]! * scores[j]!;
      });
    }
  }
  return rows;
}

/** At the long-run shapes. Shapes that the model ties together are one entry. */
export function staticInformation({ family, fit, normalDistribution }: FittedPath): NamedMatrix {
  const keys = family.shapes.map(({ name, group, link }) => {
    const key = group !== undefined && group in fit.model.shapes ? group : name;
    return link === "tailIndex" ? `${key}.inverseIndex` : key;
  });
  const labels = inCoordinates({ location: "location", logScale: "logScale", shapes: keys });
  const names = [...new Set(labels)].slice(family.support === "positive" ? 1 : 0);
  const rows = names.map(() => names.map(() => 0));
  for (const [i, row] of informationMatrix(family, normalDistribution, TOLERANCE).entries()) {
    for (const [j, value] of row.entries()) {
      const [at, other] = [names.indexOf(labels[i]!), names.indexOf(labels[j]!)];
      if (at >= 0 && other >= 0) rows[at]![other]! += value;
    }
  }
  return { names, rows };
}

/** Their proposition 2. Null unless the scale alone moves, by one component without leverage, and is stable. */
export function dynamicInformation(path: FittedPath): NamedMatrix | null {
  const { scale, location } = path.fit.model;
  const isPlain =
    scale.components === 1 && scale.leverage === "none" && !location.inMean && !location.martingale;
  if (!isLinear(path.fit.model) || !isPlain || location.dynamics === "qar") return null;
  const { "scale.persistence": persistence = 0, "scale.response": response = 0 } = {
    ...path.fit.model.fixed,
    ...path.values,
  };
  const { family, normalDistribution: distribution } = path;
  const expectation = expectationUnder(family, distribution, 1e-7);
  const score = (z: number): number => distribution.scores(z).logScale;
  const slope = (z: number): number => (score(z * Math.exp(-1e-4)) - score(z * Math.exp(1e-4))) / 2e-4;

  const variance = expectation((z) => score(z) ** 2);
  const gain = variance ** -{ none: 0, "inverse-root": 0.5, inverse: 1 }[scale.scaling];
  const step = response * gain;
  const a = persistence - step * variance;
  const b = expectation((z) => (persistence + step * slope(z)) ** 2);
  const c = step * expectation((z) => score(z) * slope(z));
  if (!(b < 1)) return null;
  const [memory, echo] = [(1 - persistence) / (1 - a), 1 - a * persistence];
  const responsePersistence = (gain * a * step * variance) / echo;
  const [responseLevel, persistenceLevel] = [gain * c * memory, (a * c * step * memory) / echo];
  const rows = [
    [gain ** 2 * variance, responsePersistence, responseLevel],
    [
      responsePersistence,
      (step ** 2 * variance * (1 + a * persistence)) / ((1 - persistence ** 2) * echo),
      persistenceLevel,
    ],
    [responseLevel, persistenceLevel, (1 - persistence) * (1 + a) * memory],
  ];
  return {
    names: ["scale.response", "scale.persistence", "logScale"],
    rows: rows.map((row) => row.map((value) => (value * variance) / (1 - b))),
  };
}
