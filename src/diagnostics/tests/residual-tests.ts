import { type FittedPath, LOCATION, LOG_SCALE } from "../fitted-path.js";
import { boxLjungTerms, chiSquaredTest, lagsFor } from "./serial-correlation.js";
import { describeTest, type SpecificationTest } from "./specification-test.js";

/** Harvey and Lange's Box-Ljung tests on the scores of the scale and the location. */
export function scaleAndLocationTests(
  { scores, fit, family, count }: FittedPath,
  lags: number = lagsFor(count),
): SpecificationTest[] {
  const fitted = (equation: RegExp): number =>
    Object.keys(fit.parameters).filter(
      (name) => equation.test(name) && /\.(persistence|response)$/.test(name),
    ).length;
  const scale = describeTest(
    "scale.box-ljung",
    chiSquaredTest(boxLjungTerms(scores[LOG_SCALE]!, lags), fitted(/^scale/)),
    {
      rejected: "The scale misses some of the clustering of large and small values",
      kept: "No clustering is left that the scale fails to follow",
    },
  );
  if (family.support === "positive") return [scale];
  const terms = boxLjungTerms(scores[LOCATION]!, lags);
  return [
    scale,
    describeTest("location.box-ljung", chiSquaredTest(terms, fitted(/^location/)), {
      rejected: "The direction of the next return is partly predictable beyond the model",
      kept: "No sign that the direction of the next return is predictable beyond the model",
    }),
  ];
}
