import digamma from "@stdlib/math-base-special-digamma";
import gammaln from "@stdlib/math-base-special-gammaln";
import { box, type EllipticalFamily } from "./family.js";

/** From 1,000 degrees of freedom, which no sample tells from the normal, down to 2.2. */
const REGION = box([0.001], [0.45], [0.1]);

export const studentT: EllipticalFamily = {
  parameters: ["inverseDegrees"],

  logDensity(size, [inverseDegrees]) {
    const degrees = 1 / inverseDegrees!;
    const power = (degrees + size) / 2;
    const constant = gammaln(power) - gammaln(degrees / 2) - (size / 2) * Math.log(Math.PI * (degrees - 2));
    return (distance) => constant - power * Math.log1p(distance / (degrees - 2));
  },

  scores(size, [inverseDegrees]) {
    const degrees = 1 / inverseDegrees!;
    const [power, spread] = [(degrees + size) / 2, degrees - 2];
    const constant = digamma(power) - digamma(degrees / 2) - size / spread;
    const byDegrees = (distance: number): number =>
      (constant - Math.log1p(distance / spread)) / 2 + (power * distance) / (spread * (spread + distance));
    return {
      byDistance: (distance) => -power / (spread + distance),
      byShape: [(distance) => -degrees * degrees * byDegrees(distance)],
    };
  },

  pairSurvival(_size, [inverseDegrees]) {
    const degrees = 1 / inverseDegrees!;
    return (distance) => Math.exp((-degrees / 2) * Math.log1p(distance / (degrees - 2)));
  },

  momentRatio(_size, [inverseDegrees], order) {
    let ratio = 1;
    for (let k = 2; k <= order; k++)
      ratio *= (1 - 2 * inverseDegrees!) / Math.max(0, 1 - 2 * k * inverseDegrees!);
    return ratio;
  },

  fromMoments: (_size, second) => [Math.max(0, second - 1) / (4 * Math.max(0, second - 1) + 2)],
  region: () => REGION,
};
