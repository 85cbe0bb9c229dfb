/**
 * A portfolio's gain: half a Student t on each side of a median, each with a scale and a tail index of its
 * own. A side is the one that passes through two given quantiles.
 */
import trigamma from "@stdlib/math-base-special-trigamma";
import { halfMean, halfQuantile, shareBeyond } from "../../distributions/half-generalised-t.js";
import { HALF_QUANTILES, HALF_TAIL_MEANS } from "../../distributions/student-table.js";
import { covarRatio } from "./covar.js";
import { ANCHORS, type Holding, riskOf, spreadOf } from "./member.js";

/** Inverse tail indices. The heaviest still has a variance. */
const HEAVINESS = { least: 0.005, most: 1 / 2.1 };
const [FAR, NEAR] = [2 * ANCHORS[0], 2 * ANCHORS[1]];
/** The parameters by which a member's filter moves its scale. */
const DYNAMIC_PARAMETERS = 6;
const STEP = 1e-4;

interface Loss {
  readonly var: number;
  readonly es: number | null;
}

export interface Half {
  readonly scale: number;
  /** The inverse tail index. */
  readonly heaviness: number;
}

export class BookLaw {
  private constructor(
    readonly median: number,
    /** The share of each holding's own median that counts in it. */
    readonly medianShare: number,
    readonly left: Half,
    readonly right: Half,
  ) {}

  /** The holdings' shapes, averaged by their risk, at the portfolio's `spread`. One holding keeps its quantiles. */
  static of(holdings: readonly Holding[], spread: number): BookLaw {
    const widths = [0, 0, 0, 0, 0];
    let [median, total] = [0, 0];
    for (const holding of holdings) {
      const { exposure, quantiles } = holding;
      median += exposure * quantiles[2]!;
      total += Math.abs(riskOf(holding));
      for (let anchor = 0; anchor < widths.length; anchor++) {
        const own = quantiles[exposure > 0 ? anchor : widths.length - 1 - anchor]!;
        widths[anchor]! += Math.abs(exposure * (own - quantiles[2]!));
      }
    }
    const through = (far: number, near: number): Half => {
      const heaviness = heavinessAt(far / near, (each) => magnitude(FAR, each) / magnitude(NEAR, each));
      return { scale: (spread * far) / total / magnitude(FAR, heaviness), heaviness };
    };
    // The members' medians share one error, their market's past drift, which does not diversify as their risks do.
    const medianShare = Math.min(1, spread / total);
    return new BookLaw(
      medianShare * median,
      medianShare,
      through(widths[0]!, widths[1]!),
      through(widths[4]!, widths[3]!),
    );
  }

  get mean(): number {
    const [left, right] = [this.left, this.right].map((half) => half.scale * halfMean(half.heaviness, 2));
    return this.median + (right! - left!) / 2;
  }

  get deviation(): number {
    const [left, right] = [this.left, this.right].map((half) => half.scale ** 2 / (1 - 2 * half.heaviness));
    return Math.sqrt((left! + right!) / 2 - (this.mean - this.median) ** 2);
  }

  valueAtRisk(level: number): number {
    return this.left.scale * magnitude(2 * (1 - level), this.left.heaviness) - this.median;
  }

  shortfall(level: number): number {
    return this.left.scale * meanBeyond(2 * (1 - level), this.left.heaviness) - this.median;
  }

  /** The VaR given that a market is beyond its own, under the t copula with the left tail's index. */
  covar(level: number, correlation: number, marketLevel: number = level): number {
    const { heaviness } = this.left;
    const value =
      magnitude(2 * (1 - level), heaviness) * covarRatio(level, correlation, heaviness, marketLevel);
    if (value >= 0) return this.left.scale * value - this.median;
    const gain = halfQuantile(shareBeyond(-value, 0, heaviness, 2), this.right.heaviness, 2);
    return -this.right.scale * gain - this.median;
  }

  /**
   * The variance of the log of a loss's distance from the median, were the left half fitted to its share of
   * `observations`. It is the delta method on the Student t's information about its log scale and index.
   */
  logError(measure: "var" | "es", probability: number, observations: number): number {
    const { heaviness } = this.left;
    const index = 1 / heaviness;
    const ofScale = (2 * index) / (index + 3);
    const crossed = -2 / ((index + 1) * (index + 3));
    const ofIndex =
      (trigamma(index / 2) - trigamma((index + 1) / 2)) / 4 -
      (index + 5) / (2 * index * (index + 1) * (index + 3));
    const size = measure === "var" ? magnitude : meanBeyond;
    const byHeaviness = Math.log(size(2 * probability, heaviness + STEP) / size(2 * probability, heaviness));
    const byIndex = (-byHeaviness / STEP) * heaviness ** 2;
    const ofShape =
      (ofIndex - 2 * byIndex * crossed + byIndex ** 2 * ofScale) / (ofScale * ofIndex - crossed ** 2);
    return (2 * ofShape + DYNAMIC_PARAMETERS / ofScale) / observations;
  }
}

/** The quantiles of a Student t with this spread and inverse tail index. */
export function studentQuantiles(spread: number, heaviness: number): number[] {
  const [far, near] = [magnitude(FAR, heaviness), magnitude(NEAR, heaviness)];
  const standard = [-far, -near, 0, near, far];
  return standard.map((quantile) => (quantile * spread) / spreadOf(standard));
}

/** The quantiles of the law with a median of 0 that has this VaR and ES, held long and held short. */
export function quantilesFromLosses(level: number, long: Loss, short: Loss): number[] {
  const survival = 2 * (1 - level);
  const [left, right] = [long, short].map((loss) => {
    const ratio = (loss.es ?? Infinity) / loss.var;
    const heaviness = heavinessAt(ratio, (each) => meanBeyond(survival, each) / magnitude(survival, each));
    return [NEAR, FAR].map(
      (anchor) => (loss.var * magnitude(anchor, heaviness)) / magnitude(survival, heaviness),
    );
  });
  return [-left![1]!, -left![0]!, 0, ...right!];
}

function magnitude(survival: number, heaviness: number): number {
  return HALF_QUANTILES.at(survival, heaviness, 2);
}

function meanBeyond(survival: number, heaviness: number): number {
  return HALF_TAIL_MEANS.at(survival, heaviness, 2);
}

/** By bisection, for a ratio that grows with heaviness. */
function heavinessAt(ratio: number, ratioOf: (heaviness: number) => number): number {
  let { least, most } = HEAVINESS;
  for (let step = 0; step < 24; step++) {
    const middle = (least + most) / 2;
    if (ratioOf(middle) < ratio) least = middle;
    else most = middle;
  }
  return (least + most) / 2;
}
