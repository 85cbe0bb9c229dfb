/**
 * The normal inverse Gaussian with δ = 1, α = steepness and β = steepness · skew.
 *
 * Tail integrals are taken over the angle u = asinh z, where the density is
 * (α/π) · K₁(α cosh u) e^(α cosh u) · exp(−γ (cosh(u − atanh skew) − 1)), with γ = α √(1 − skew²).
 * That is smooth and dies doubly exponentially, so a few Gauss-Legendre panels reach 1e-11.
 */
import { besselKRatio, scaledBesselK1 } from "../numerics/bessel-low-orders.js";
import { type Expression, lift, type SmoothFunction, sum } from "../numerics/expression.js";
import { gaussLegendre } from "../numerics/quadrature.js";
import { drawNormal } from "../numerics/random.js";
import type { Family, Information, ShapeValues } from "./family.js";
import { invertLowerTail, type LowerTail } from "./tail-inversion.js";

const PANEL = gaussLegendre(18);
const PANEL_WIDTH = 2.5;
/** An integral stops where the density has fallen by e to this power. */
const DEPTH = 28;
const INFORMATION_STEPS = 12;

/** K₀/K₁. */
const RATIO: SmoothFunction = {
  value: besselKRatio,
  slope: (x, ratio) => ratio.times(ratio.plus(x.reciprocal())).minus(1),
};

/** ln(K₁(x) eˣ). */
const LOG_SCALED_K1: SmoothFunction = {
  value: (x) => Math.log(scaledBesselK1(x)),
  slope: (x) => lift(1).minus(x.through(RATIO)).minus(x.reciprocal()),
};

export const nig: Family = {
  name: "nig",
  support: "real",
  shapes: [
    { name: "steepness", link: "log", start: 2, bounds: [0.02, 200] },
    { name: "skew", link: "tanh", start: 0, bounds: [-0.95, 0.95] },
  ],

  logDensity: (z, shape) => logDensity(z, shape[0]!, shape[1]!),
  information: (shape) => information(shape[0]!, shape[1]!),
  mean: (shape) => shape[1]!.over(cosine(shape[1]!)),

  cdf(z, shape) {
    if (Math.abs(z) > 1e100) return z > 0 ? 1 : 0;
    return Math.exp(lowerSide(shape).tail(Math.asinh(z)).logMass);
  },
  quantile: (probability, shape) =>
    probability <= 0.5
      ? Math.sinh(lowerSide(shape).quantileAngle(probability))
      : -Math.sinh(
          lowerSide(shape)
            .mirrored()
            .quantileAngle(1 - probability),
        ),
  tailMean: (probability, shape) =>
    probability < 0.5
      ? lowerSide(shape).meanBelow(probability)
      : -lowerSide(shape)
          .mirrored()
          .meanBelow(1 - probability),
  moments(shape) {
    const root = Math.sqrt(1 - shape[1]! ** 2);
    const mean = shape[1]! / root;
    return [mean, mean ** 2 + 1 / (shape[0]! * root ** 3)];
  },
  // A normal whose variance is inverse Gaussian, drawn as Michael, Schucany and Haas do.
  sample(random, shape) {
    const [steepness, skew] = [shape[0]!, shape[1]!];
    const gamma = steepness * Math.sqrt(1 - skew * skew);
    const half = drawNormal(random) ** 2 / (2 * gamma);
    const root = 1 + half + Math.sqrt(half * (half + 2));
    const variance = (random() * (1 + root) <= 1 ? root : 1 / root) / gamma;
    return steepness * skew * variance + Math.sqrt(variance) * drawNormal(random);
  },
  tailIndex: () => null,
  // The distance, in scales, over which the far tail falls by a factor of e.
  heaviness: (side, shape) => 1 / (shape[0]! * (side === "left" ? 1 + shape[1]! : 1 - shape[1]!)),
};

function cosine(skew: Expression): Expression {
  return lift(1).minus(skew.square()).sqrt();
}

function logDensity(z: Expression, steepness: Expression, skew: Expression): Expression {
  const radius = z.square().plus(1).sqrt();
  return sum([
    steepness.over(Math.PI).log(),
    steepness.times(cosine(skew).plus(skew.times(z)).minus(radius)),
    steepness.times(radius).through(LOG_SCALED_K1),
    radius.log().negate(),
  ]);
}

/** Only the skew has a closed form. The rest use the trapezoid rule over the angle, good to about 1e-6. */
function information(steepness: Expression, skew: Expression): Information {
  const edge = steepness.times(cosine(skew)).reciprocal().times(DEPTH).plus(1);
  const step = edge.plus(edge.square().minus(1).sqrt()).log().over(INFORMATION_STEPS);
  const centre = skew.plus(1).over(cosine(skew));
  const nodes = Array.from({ length: 2 * INFORMATION_STEPS + 1 }, (_, index) => {
    const growth = step
      .times(index - INFORMATION_STEPS)
      .exp()
      .times(centre);
    const z = growth.minus(growth.reciprocal()).times(0.5);
    const radius = z.square().plus(1).sqrt();
    const ratio = steepness.times(radius).through(RATIO);
    const pull = steepness.times(ratio).plus(radius.reciprocal().times(2));
    const locationScore = pull.times(z).over(radius).minus(steepness.times(skew));
    return {
      weight: logDensity(z, steepness, skew).exp().times(radius).times(step),
      location: locationScore,
      logScale: locationScore.times(z).minus(1),
      steepness: cosine(skew).plus(skew.times(z)).minus(radius.times(ratio)),
    };
  });
  const variance = (score: "location" | "logScale" | "steepness"): Expression =>
    sum(nodes.map((node) => node[score].square().times(node.weight)));
  return {
    location: variance("location"),
    logScale: variance("logScale"),
    shape: ([index]) =>
      index === 0 ? variance("steepness") : steepness.over(cosine(skew).times(cosine(skew).square())),
  };
}

function lowerSide(shape: ShapeValues): AngleDistribution {
  // A moving skew can round to ±1, where there is no distribution.
  return new AngleDistribution(shape[0]!, Math.max(-15, Math.min(15, Math.atanh(shape[1]!))));
}

class AngleDistribution {
  private readonly gamma: number;

  constructor(
    private readonly steepness: number,
    private readonly centre: number,
  ) {
    this.gamma = steepness / Math.cosh(centre);
  }

  mirrored(): AngleDistribution {
    return new AngleDistribution(this.steepness, -this.centre);
  }

  quantileAngle(probability: number): number {
    const logOdds = -Math.log(4 * probability * (1 - probability));
    const nearNormal = this.centre - Math.acosh(1 + (0.7 * logOdds) / (this.gamma + 0.2));
    const spread = Math.min(1, 1 / Math.sqrt(this.gamma));
    return invertLowerTail((angle) => this.tail(angle), probability, nearNormal, spread);
  }

  meanBelow(probability: number): number {
    return this.tail(this.quantileAngle(probability)).mean;
  }

  /** The mass and hazard are those of the angle; the mean is that of z. */
  tail(angle: number): LowerTail {
    if (angle <= this.centre) return this.outerTail(angle);
    // Past the centre, the other tail is the one that falls steadily.
    const upper = this.mirrored().outerTail(-angle);
    const beyond = Math.exp(upper.logMass);
    const mass = -Math.expm1(upper.logMass);
    return {
      logMass: Math.log(mass),
      hazard: (upper.hazard * beyond) / mass,
      mean: (Math.sinh(this.centre) + (beyond === 0 ? 0 : upper.mean * beyond)) / mass,
    };
  }

  private outerTail(angle: number): LowerTail {
    const { steepness, gamma, centre } = this;
    const height = Math.cosh(angle - centre);
    const length = Math.acosh(height + DEPTH / gamma) - (centre - angle);
    if (!(length > 1e-9)) return { logMass: -gamma * height, hazard: gamma * height, mean: Math.sinh(angle) };
    const panels = Math.min(Math.ceil(length / PANEL_WIDTH), 40);
    const width = length / panels;
    const tilt = Math.exp(centre);
    let [mass, moment] = [0, 0];
    for (let panel = 0; panel < panels; panel++) {
      for (let i = 0; i < PANEL.nodes.length; i++) {
        const growth = Math.exp(angle - width * (panel + PANEL.nodes[i]!));
        const decay = 1 / growth;
        const fall = gamma * (height - (growth / tilt + decay * tilt) / 2);
        const weight =
          PANEL.weights[i]! * scaledBesselK1((steepness * (growth + decay)) / 2) * Math.exp(fall);
        mass += weight;
        moment += (weight * (growth - decay)) / 2;
      }
    }
    return {
      logMass: Math.log((steepness * mass * width) / Math.PI) - gamma * (height - 1),
      hazard: scaledBesselK1(steepness * Math.cosh(angle)) / (mass * width),
      mean: moment / mass,
    };
  }
}
