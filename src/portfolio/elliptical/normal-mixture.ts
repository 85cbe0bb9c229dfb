import { box, type EllipticalFamily, type EllipticalShape, normalLogDensity } from "./family.js";

const REGION = box([0.001, 0.01], [0.95, 0.99], [0.05, 0.25], [0.3, 0.4]);

/** Two normals: a wide one with probability `wideShare`, and one with `varianceRatio` of its variance. */
export const normalMixture: EllipticalFamily = {
  parameters: ["wideShare", "varianceRatio"],

  logDensity(size, shape) {
    const { share, wide, narrow } = components(shape);
    const wideWeight = Math.log(share) - (size / 2) * Math.log(wide);
    const narrowWeight = Math.log1p(-share) - (size / 2) * Math.log(narrow);
    const constant = normalLogDensity(size, 0);
    return (distance) => {
      const first = wideWeight - distance / (2 * wide);
      const second = narrowWeight - distance / (2 * narrow);
      return constant + Math.max(first, second) + Math.log1p(Math.exp(-Math.abs(first - second)));
    };
  },

  pairSurvival(_size, shape) {
    const { share, wide, narrow } = components(shape);
    return (distance) =>
      share * Math.exp(-distance / (2 * wide)) + (1 - share) * Math.exp(-distance / (2 * narrow));
  },

  momentRatio(_size, shape, order) {
    const { share, wide, narrow } = components(shape);
    return share * wide ** order + (1 - share) * narrow ** order;
  },

  /** The ratios are the moments of the mixing variance, whose skewness fixes the share. */
  fromMoments(_size, second, third) {
    const spread = Math.sqrt(Math.max(second - 1, 1e-6));
    const skewness = (third - 3 * second + 2) / spread ** 3;
    const share = (1 - skewness / Math.hypot(skewness, 2)) / 2;
    const odds = Math.sqrt(Math.max(share, 1e-12) / Math.max(1 - share, 1e-12));
    return [share, (1 - spread * odds) / (1 + spread / odds)];
  },

  region: () => REGION,
};

function components([share, ratio]: EllipticalShape): { share: number; wide: number; narrow: number } {
  const wide = 1 / (share! + (1 - share!) * ratio!);
  return { share: share!, wide, narrow: ratio! * wide };
}
