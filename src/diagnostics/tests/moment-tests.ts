/** Ayala et al.'s martingale-difference tests on the first four powers of the standardised residual. */
import type { Distribution } from "../../distributions/evaluate.js";
import { expectationUnder } from "../../distributions/expectation.js";
import type { Family } from "../../distributions/family.js";
import type { FittedPath } from "../fitted-path.js";
import { portmanteauTest } from "./portmanteau.js";
import { robustTerms } from "./serial-correlation.js";
import { describeTest, notApplicable, type SpecificationTest } from "./specification-test.js";

const MOMENTS = ["mean", "variance", "skewness", "kurtosis"] as const;
/** How far a tail index must exceed a moment's order. Any closer, and the moment is all in the far tail. */
const MARGIN = 0.25;

/** The mean, then the central moments of orders 2, 3 and 4, as far as they exist. */
export function momentsOf(family: Family, distribution: Distribution, tolerance: number): number[] {
  const indices = (["left", "right"] as const).map(
    (side) => family.tailIndex(side, distribution.shape) ?? Infinity,
  );
  const expectation = expectationUnder(family, distribution, tolerance);
  const moments: number[] = [];
  for (let order = 1; order <= MOMENTS.length && order + MARGIN < Math.min(...indices); order++) {
    moments.push(expectation((z) => (z - (moments[0] ?? 0)) ** order));
  }
  return moments;
}

export function momentTests(path: FittedPath, lags?: number): SpecificationTest[] {
  const known = path.distributions.map((distribution) => momentsOf(path.family, distribution, 1e-4));
  return MOMENTS.map((moment, index) => {
    const [name, order] = [`martingale.${moment}`, index + 1];
    // Leaving out the forecasts that lack the moment uses only the past, so a martingale stays one.
    const surprises: number[] = [];
    for (const [t, residual] of path.trace.residuals.entries()) {
      const moments = known[path.distributionAt[t]!]!;
      if (moments.length < Math.max(order, 2)) continue;
      const expected = order === 1 ? 0 : moments[index]!;
      surprises.push(((residual - moments[0]!) ** order - expected) / moments[1]! ** (order / 2));
    }
    if (surprises.length < path.count / 2) {
      return notApplicable(name, `the fitted tails are too heavy to have a ${MOMENTS[Math.max(index, 1)]}`);
    }
    const series = Float64Array.from(surprises);
    return describeTest(
      name,
      portmanteauTest(series, "robust", (most) => robustTerms(series, most), lags),
      {
        rejected: `The model's errors in the ${moment} can be predicted from earlier ones`,
        kept: `The model's errors in the ${moment} look unpredictable`,
      },
    );
  });
}
