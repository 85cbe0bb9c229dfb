/**
 * The normal density times 1 + c₂p₂ + c₃p₃, where p₂ and p₃ are the Laguerre polynomials in the distance,
 * each scaled to be ½ at zero. The shapes that keep it positive form a convex region with c₃ ≤ 0, which
 * is searched in polar coordinates about the middle of its edge c₃ = 0, 0 ≤ c₂ ≤ size.
 */
import { type EllipticalFamily, type EllipticalShape, normalLogDensity, type Region } from "./family.js";

/** The search stops just short of a density that touches zero. */
const MAX_REACH = 0.9999;

type Cubic = readonly [number, number, number, number];

export const polynomial: EllipticalFamily = {
  parameters: ["secondOrder", "thirdOrder"],

  logDensity(size, shape) {
    const cubic = cubicOf(size, shape);
    return (distance) =>
      normalLogDensity(size, distance) + Math.log(Math.max(evaluate(cubic, distance), 1e-300));
  },

  /** Two coordinates follow the expansion of size 2 that has the same moment ratios. */
  pairSurvival(size, [second, third]) {
    const pairSecond = (8 * second!) / (size * (size + 2));
    const pairThird = (48 * third!) / (size * (size + 2) * (size + 4));
    return (distance) => {
      const half = distance / 2;
      const correction = (pairSecond * (half - 2)) / 4 - (pairThird * (half * (half - 6) + 6)) / 12;
      return Math.exp(-half) * (1 + half * correction);
    };
  },

  momentRatio(size, [second, third], order) {
    const pairs = (2 * order * (order - 1)) / (size * (size + 2));
    return 1 + pairs * (second! - (2 * (order - 2) * third!) / (size + 4));
  },

  fromMoments(size, second, third) {
    const scale = (size * (size + 2)) / 4;
    return [scale * (second - 1), (scale * (size + 4) * (3 * second - 2 - third)) / 6];
  },

  region,
};

/** Whether the density is nowhere negative. */
export function isPositive(size: number, shape: EllipticalShape): boolean {
  const cubic = cubicOf(size, shape);
  const [constant, linear, square, cube] = cubic;
  if (constant < 0 || cube < 0 || (cube === 0 && square < 0)) return false;
  const discriminant = square * square - 3 * cube * linear;
  if (discriminant <= 0) return true;
  const root = Math.sqrt(discriminant);
  const trough = square > 0 ? -linear / (square + root) : (root - square) / (3 * cube);
  return trough <= 0 || evaluate(cubic, trough) >= 0;
}

function region(size: number): Region {
  const centre = size / 2;
  const along = (angle: number, radius: number): EllipticalShape => [
    centre + radius * Math.cos(angle),
    -radius * Math.sin(angle),
  ];
  const edge = (angle: number): number => {
    let [inside, outside] = [0, 4 * (size + 4) ** 2];
    for (let halving = 0; halving < 70; halving++) {
      const middle = (inside + outside) / 2;
      if (isPositive(size, along(angle, middle))) inside = middle;
      else outside = middle;
    }
    return inside;
  };
  return {
    lower: [0, 0],
    upper: [Math.PI, MAX_REACH],
    starts: [0.3, 1.5, 2.8].map((angle) => [angle, 0.6]),
    toShape: ([angle, reach]) => along(angle!, reach! * edge(angle!)),
    toPoint([second, third]) {
      const depth = Math.max(0, -third!);
      const angle = Math.atan2(depth, second! - centre);
      return [angle, Math.hypot(depth, second! - centre) / edge(angle)];
    },
  };
}

function cubicOf(size: number, [second, third]: EllipticalShape): Cubic {
  return [
    1 + (second! + third!) / 2,
    -(2 * second! + 3 * third!) / (2 * size),
    (second! + 3 * third!) / (2 * size * (size + 2)),
    -third! / (2 * size * (size + 2) * (size + 4)),
  ];
}

function evaluate(cubic: Cubic, x: number): number {
  return cubic[0] + x * (cubic[1] + x * (cubic[2] + x * cubic[3]));
}
