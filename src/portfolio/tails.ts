/**
 * Standardised VaR, ES and CoVaR, with their gradients by the law's coordinates. A quantile is found by
 * secant steps on the log probability, kept within a bracket, to about 1e-10. Its gradient follows from
 * the implicit function theorem, with forward differences good to about 1e-4.
 */
import { normalQuantile } from "../numerics/test-distributions.js";
import type { Marginal, PairLaw } from "./pair-law.js";

const STEP = 1e-5;

/** A loss in standard deviations. */
export interface StandardLoss {
  readonly value: number;
  readonly gradient: readonly number[];
}

export interface StandardCovar extends StandardLoss {
  readonly byCorrelation: number;
}

interface Quantile {
  readonly at: number;
  /** How far it moves under each nudged law. */
  readonly shifts: readonly number[];
}

/** A law, and copies of it with one coordinate nudged. */
export class NudgedLaw {
  readonly base: PairLaw;
  readonly steps: readonly number[];
  readonly nudged: readonly PairLaw[];

  constructor(lawAt: (coordinates: readonly number[]) => PairLaw, coordinates: readonly number[]) {
    this.base = lawAt(coordinates);
    this.steps = coordinates.map((value) => STEP * Math.max(0.1, Math.abs(value)));
    this.nudged = this.steps.map((step, index) => lawAt(coordinates.with(index, coordinates[index]! + step)));
  }
}

/** The lower tail that holds `probability`. */
export class Tail {
  readonly var: StandardLoss;
  readonly es: StandardLoss;
  private market: Quantile | undefined;

  constructor(
    private readonly law: NudgedLaw,
    private readonly probability: number,
    /** That of the market's distress, for CoVaR. */
    private readonly marketProbability: number = probability,
  ) {
    const { at, shifts } = this.quantile((pair) => pair.portfolio, probability);
    this.var = { value: -at, gradient: shifts.map((shift, index) => -shift / law.steps[index]!) };
    // ES = shortfall / p − quantile is stationary in the quantile, so only the shortfall's change counts.
    const shortfall = law.base.portfolio.shortfall(at);
    this.es = {
      value: shortfall / probability - at,
      gradient: law.nudged.map(
        (pair, i) => (pair.portfolio.shortfall(at) - shortfall) / probability / law.steps[i]!,
      ),
    };
  }

  /** The portfolio's VaR given that the market is below its own quantile. */
  covar(correlation: number): StandardCovar {
    this.market ??= this.quantile((pair) => pair.market, this.marketProbability);
    const { at: distress, shifts } = this.market;
    const { base, nudged, steps } = this.law;
    const guess =
      correlation * -this.es.value - this.var.value * Math.sqrt(Math.max(0, 1 - correlation ** 2));
    const at = invert(
      (x) => base.joint(x, distress, correlation),
      this.probability * this.marketProbability,
      guess,
    );
    const joint = base.joint(at, distress, correlation);
    const density = (base.joint(at + STEP, distress, correlation) - joint) / STEP;
    const slope = (changed: number, step: number): number => (changed - joint) / density / step;
    const inward = correlation > 0 ? -STEP : STEP;
    return {
      value: -at,
      gradient: nudged.map((pair, i) => slope(pair.joint(at, distress + shifts[i]!, correlation), steps[i]!)),
      byCorrelation: slope(base.joint(at, distress, correlation + inward), inward),
    };
  }

  private quantile(pick: (pair: PairLaw) => Marginal, probability: number): Quantile {
    const marginal = pick(this.law.base);
    const at = invert((x) => marginal.cdf(x), probability, normalQuantile(probability));
    const reached = marginal.cdf(at);
    const density = (marginal.cdf(at + STEP) - reached) / STEP;
    return { at, shifts: this.law.nudged.map((pair) => (reached - pick(pair).cdf(at)) / density) };
  }
}

function invert(cdf: (x: number) => number, probability: number, guess: number): number {
  const miss = (x: number): number => Math.log(Math.max(cdf(x), 1e-300) / probability);
  let [below, above] = [-Infinity, Infinity];
  let [x, error, slope] = [guess, miss(guess), 2];
  for (let step = 0; step < 200 && Math.abs(error) > 1e-11 && above - below > 1e-12; step++) {
    if (error < 0) below = x;
    else above = x;
    const reach = 1 + Math.abs(x);
    let next = x - Math.sign(error) * Math.min(reach, slope > 0 ? Math.abs(error) / slope : reach);
    // Every eighth step halves the bracket, so that a secant that crawls cannot stall the search.
    const isCrawling = step % 8 === 7 && above - below < Infinity;
    if (isCrawling || next <= below || next >= above) next = (below + above) / 2;
    if (next === x || !Number.isFinite(next)) break;
    const nextError = miss(next);
    [x, error, slope] = [next, nextError, (nextError - error) / (next - x)];
  }
  return x;
}
