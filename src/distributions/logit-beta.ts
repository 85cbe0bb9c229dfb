/**
 * The logit of a beta variable, which is the EGB2 variable and the log of a GB2 one.
 *
 * The incomplete beta function's continued fraction is evaluated in logs, together with its derivative
 * along (left + t, right − t). That derivative is the slope of the tail's moment generating function, so
 * one pass gives both the mass and the mean of a tail. Relative error about 1e-15 · max(left, right, 100).
 */
import betaln from "@stdlib/math-base-special-betaln";
import digamma from "@stdlib/math-base-special-digamma";
import { drawGamma, type Random } from "../numerics/random.js";
import { invertLowerTail, type LowerTail } from "./tail-inversion.js";

const MAX_TERMS = 5000;

export class LogitBeta {
  /** `left` and `right` are the rates at which the density decays on each side. */
  constructor(
    private readonly left: number,
    private readonly right: number,
    private readonly logBeta: number = betaln(left, right),
  ) {}

  /** The distribution of the variable's negative, whose lower tail is this one's upper tail. */
  mirrored(): LogitBeta {
    return new LogitBeta(this.right, this.left, this.logBeta);
  }

  lowerTail(point: number): LowerTail {
    const { left, right } = this;
    if (point <= Math.log((left + 1) / (right + 1))) return this.shortTail(point);
    const upper = this.mirrored().shortTail(-point);
    const beyond = Math.exp(upper.logMass);
    const mass = -Math.expm1(upper.logMass);
    const mean = digamma(left) - digamma(right);
    return {
      logMass: Math.log(mass),
      hazard: (upper.hazard * beyond) / mass,
      mean: beyond === 0 ? mean : (mean + upper.mean * beyond) / mass,
    };
  }

  quantile(probability: number): number {
    if (probability > 0.5) return -this.mirrored().quantile(1 - probability);
    const { left, right } = this;
    const spread = Math.sqrt((1 + 1 / left) / left + (1 + 1 / right) / right);
    // The tail's asymptote lies above the mass, so this is a point below the quantile.
    const asymptote = (Math.log(probability * left) + this.logBeta) / left;
    const nearNormal = Math.log(left / right) - spread * Math.sqrt(-Math.log(2 * probability));
    const start = Math.max(asymptote, nearNormal);
    return invertLowerTail((point) => this.lowerTail(point), probability, start, spread);
  }

  sample(random: Random): number {
    return drawLogGamma(random, this.left) - drawLogGamma(random, this.right);
  }

  /** For a point left of the centre, where the fraction converges quickly. */
  private shortTail(point: number): LowerTail {
    const { left, right } = this;
    const rounding = Math.log1p(Math.exp(-Math.abs(point)));
    const logBelow = Math.min(point, 0) - rounding;
    const logAbove = Math.min(-point, 0) - rounding;
    const { value, logSlope } = continuedFraction(Math.exp(logBelow), left, right);
    return {
      logMass: left * logBelow + right * logAbove - this.logBeta + Math.log(value / left),
      hazard: left / value,
      mean: point - 1 / left + logSlope,
    };
  }
}

/** In logs, because a gamma variable of small shape underflows. */
export function drawLogGamma(random: Random, shape: number): number {
  return Math.log(drawGamma(random, shape + 1)) + Math.log(random()) / shape;
}

/** 1 / (1 + d₁ / (1 + d₂ / …)) by the forward recurrence, rescaled so that the last denominator is 1. */
function continuedFraction(x: number, a: number, b: number): { value: number; logSlope: number } {
  let [value, slope] = [1, 0];
  let [oldTop, oldTopSlope, oldBottom, oldBottomSlope] = [0, 0, 1, 0];
  let [lastValue, lastSlope] = [Infinity, Infinity];
  for (let n = 1; n <= MAX_TERMS; n++) {
    const m = n >> 1;
    const odd = n % 2 === 1;
    const inverse = 1 / ((a + n - 1) * (a + n));
    const termChange = (odd ? -(a + b + m) : -m) * x * inverse;
    const term = termChange * (odd ? a + m : m - b);
    const termSlope = termChange - term * (2 * (a + n) - 1) * inverse;
    const rescale = 1 / (1 + term * oldBottom);
    const drift = (termSlope * oldBottom + term * oldBottomSlope) * rescale;
    const next = (value + term * oldTop) * rescale;
    const nextSlope = (slope + termSlope * oldTop + term * oldTopSlope) * rescale - next * drift;
    oldTop = value * rescale;
    oldTopSlope = (slope - value * drift) * rescale;
    oldBottom = rescale;
    oldBottomSlope = -drift * rescale;
    value = next;
    slope = nextSlope;
    if (odd) continue;
    if (!(Math.abs(value - lastValue) + Math.abs(slope - lastSlope) > 1e-14 * value)) break;
    lastValue = value;
    lastSlope = slope;
  }
  return { value, logSlope: slope / value };
}
