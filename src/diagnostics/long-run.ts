/** How a fitted model behaves about its long-run state: Harvey and Lange's moments and news impact curve. */
import { expectationUnder } from "../distributions/expectation.js";
import type { Family } from "../distributions/family.js";
import { createFilter } from "../filter/create-filter.js";
import type { Filter } from "../filter/filter.js";
import { modelOf } from "../filter/model.js";
import type { FittedPath } from "./fitted-path.js";
import { momentsOf } from "./tests/moment-tests.js";
import { isLinear } from "./variants.js";

/** Of the forecast error, or of the series itself if it is positive. Null where a moment is infinite. */
export interface UnconditionalMoments {
  readonly standardDeviation: number | null;
  readonly skewness: number | null;
  readonly kurtosis: number | null;
}

export interface NewsImpact {
  /** The observation, in scales from the location. */
  readonly residual: number;
  /** The next scale over the present one. */
  readonly scaleRatio: number;
  readonly heaviness: { readonly left: number; readonly right: number };
}

const NEWS: Readonly<Record<Family["support"], readonly number[]>> = {
  real: [-10, -5, -3, -2, -1, 0, 1, 2, 3, 5, 10],
  positive: [0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5],
};

/** Their (22). Null unless the log scale is a linear sum of independent steps. */
export function unconditionalMoments(path: FittedPath): UnconditionalMoments | null {
  if (!isLinear(path.fit.model)) return null;
  const [mean = Number.NaN, ...central] = momentsOf(path.family, path.normalDistribution, 1e-9);
  const scaleMoment = scaleMomentsOf(path);
  const [second = Number.NaN, third = Number.NaN, fourth = Number.NaN] = central;
  // For a positive series the conditional mean moves with the scale, and is part of the spread.
  const shift = path.family.support === "positive" ? mean : 0;
  const [m1, m2, m3, m4] = [
    shift,
    second + shift ** 2,
    third + 3 * second * shift + shift ** 3,
    fourth + 4 * third * shift + 6 * second * shift ** 2 + shift ** 4,
  ].map((moment, index) => (moment ? moment * scaleMoment(index + 1) : moment)) as [
    number,
    number,
    number,
    number,
  ];
  const variance = m2 - m1 ** 2;
  const finite = (value: number): number | null => (Number.isFinite(value) ? value : null);
  return {
    standardDeviation: finite(Math.sqrt(variance)),
    skewness: finite((m3 - 3 * m1 * variance - m1 ** 3) / variance ** 1.5),
    kurtosis: finite((m4 - 4 * m1 * m3 + 6 * m1 ** 2 * m2 - 3 * m1 ** 4) / variance ** 2),
  };
}

/** What one observation does to the forecast, from the long-run state. */
export function newsImpactCurve(path: FittedPath): NewsImpact[] {
  const { filter, scale, react } = atRest(path);
  return NEWS[path.family.support].map((residual) => {
    react(residual);
    const heaviness = { left: filter.heaviness("left"), right: filter.heaviness("right") };
    return { residual, scaleRatio: filter.scale / scale, heaviness };
  });
}

/** The filter at its long-run state. `react` returns it there and feeds it one residual. */
function atRest({ fit, values }: FittedPath): {
  filter: Filter;
  scale: number;
  react(residual: number): void;
} {
  const filter = createFilter(fit.model, values);
  const { states } = modelOf(fit.model);
  const rest = filter.saveState().map((value, index) => (states[index]?.name === "scale" ? 0 : value));
  filter.loadState(rest);
  const { location, scale } = filter;
  return {
    filter,
    scale,
    react(residual: number): void {
      filter.loadState(rest);
      filter.update(location + scale * residual);
    },
  };
}

/** `E[scale^order]`: a product over lags of the moment generating function of one step. */
function scaleMomentsOf(path: FittedPath): (order: number) => number {
  const { family, normalDistribution: distribution } = path;
  const { filter, scale, react } = atRest(path);
  const values = { ...path.fit.model.fixed, ...path.values };
  const components = modelOf(path.fit.model).states.flatMap(({ name }, index) =>
    name.startsWith("scale") ? [{ index, persistence: values[`${name}.persistence`]! }] : [],
  );
  const effect = (z: number, lag: number): number => {
    react(z);
    const state = filter.saveState();
    return components.reduce(
      (total, { index, persistence }) => total + state[index]! * persistence ** lag,
      0,
    );
  };
  const expectation = expectationUnder(family, distribution, 1e-7);
  const remote = [1e-14, 1 - 1e-14].map(distribution.quantile);
  const lastLag =
    Math.log(1e-6) / Math.log(Math.max(0.01, ...components.map(({ persistence }) => Math.abs(persistence))));

  return (order) => {
    let logMoment = 0;
    // Distant lags differ little from their neighbours, so the middle one of a block stands for it.
    for (let lag = 0, width = 1; lag < lastLag; lag += width) {
      width = 1 + 2 * Math.floor(lag / 100);
      const exponent = (z: number): number => order * effect(z, lag + (width - 1) / 2);
      // An unbounded score can outgrow the density's fall.
      if (remote.some((z) => exponent(z) > 15)) return Infinity;
      logMoment += width * Math.log1p(expectation((z) => Math.expm1(exponent(z))));
    }
    return scale ** order * Math.exp(logMoment);
  };
}
