/**
 * By Mencía and Sentana's proposition 2, a standardised portfolio of a generalised hyperbolic vector is
 * a · (W − 1) + √(W (1 − a² Var W)) · Z, with the vector's own mixing variable W. Probabilities are normal
 * ones averaged over W by the trapezium rule in log W, which converges geometrically: about 1e-10.
 */
import { gaussLegendre } from "../../numerics/quadrature.js";
import { normalCdf } from "../../numerics/test-distributions.js";
import { clampCorrelation, type Marginal, type PairLaw } from "../pair-law.js";
import { gaussianShare, type Mixing } from "./mixing.js";

const NEGLIGIBLE = 1e-13;
const RULE = gaussLegendre(10);

interface Node {
  readonly mixer: number;
  readonly weight: number;
}

/** wᵀΣb over the standard deviation, for the portfolio and the market; and bᵀΣb. */
export interface Skews {
  readonly portfolio: number;
  readonly market: number;
  readonly square: number;
}

export function hyperbolicPair(mixing: Mixing, skews: Skews): PairLaw {
  const share = gaussianShare(mixing, skews.square);
  const nodes = nodesOf(mixing, share);
  const portfolio = new Mixture(nodes, share * skews.portfolio, mixing.variance);
  const market = new Mixture(nodes, share * skews.market, mixing.variance);
  return {
    portfolio,
    market,
    joint(x, y, correlation) {
      const mixed = mixing.variance * portfolio.drift * market.drift;
      const normalPair = bivariateNormal((correlation - mixed) / (portfolio.spread * market.spread));
      return average(nodes, (mixer) => normalPair(portfolio.score(x, mixer), market.score(y, mixer)));
    },
  };
}

class Mixture implements Marginal {
  readonly spread: number;

  constructor(
    private readonly nodes: readonly Node[],
    readonly drift: number,
    mixingVariance: number,
  ) {
    this.spread = Math.sqrt(Math.max(1e-6, 1 - mixingVariance * drift * drift));
  }

  score(x: number, mixer: number): number {
    return (x - this.drift * (mixer - 1)) / (this.spread * Math.sqrt(mixer));
  }

  cdf(x: number): number {
    return average(this.nodes, (mixer) => normalCdf(this.score(x, mixer)));
  }

  shortfall(x: number): number {
    return average(this.nodes, (mixer) => {
      const score = this.score(x, mixer);
      const normalShortfall =
        score * normalCdf(score) + Math.exp((-score * score) / 2) / Math.sqrt(2 * Math.PI);
      return this.spread * Math.sqrt(mixer) * normalShortfall;
    });
  }
}

function average(nodes: readonly Node[], value: (mixer: number) => number): number {
  return nodes.reduce((sum, { mixer, weight }) => sum + weight * value(mixer), 0);
}

/** The smaller the Gaussian `share`, the more sharply a probability turns with W, and the finer the nodes. */
function nodesOf({ order, inner, outer }: Mixing, share: number): Node[] {
  const curvature = Math.sqrt(order * order + inner * outer);
  const mode = order > 0 ? (order + curvature) / outer : inner / (curvature - order);
  const step = Math.min(0.25, 0.5 / Math.sqrt(curvature)) * Math.sqrt(Math.max(share, 0.01));
  const logKernel = (mixer: number): number => order * Math.log(mixer) - (inner / mixer + outer * mixer) / 2;
  const nodes: Node[] = [{ mixer: mode, weight: 1 }];
  for (const direction of [-1, 1]) {
    for (let count = 1; ; count++) {
      const mixer = mode * Math.exp(direction * count * step);
      const weight = Math.exp(logKernel(mixer) - logKernel(mode));
      if (!(weight * Math.max(1, mixer / mode) > NEGLIGIBLE)) break;
      nodes.push({ mixer, weight });
    }
  }
  const total = average(nodes, () => 1);
  return nodes.map(({ mixer, weight }) => ({ mixer, weight: weight / total }));
}

/** Plackett's integral over the angle acos |ρ|, on a log scale so that it holds up as |ρ| nears 1. */
function bivariateNormal(correlation: number): (x: number, y: number) => number {
  const sign = Math.sign(correlation);
  const range = Math.log(Math.PI / 2 / Math.acos(Math.abs(clampCorrelation(correlation))));
  const panels = Math.ceil(1.5 * range);
  const terms: { weight: number; cross: number; scale: number }[] = [];
  for (let panel = 0; panel < panels; panel++) {
    for (const [index, node] of RULE.nodes.entries()) {
      const angle = (Math.PI / 2) * Math.exp((-range * (panel + node)) / panels);
      const weight = (RULE.weights[index]! * angle * range) / (2 * Math.PI * panels);
      terms.push({ weight, cross: 1 / (1 + Math.cos(angle)), scale: 1 / (2 * Math.sin(angle) ** 2) });
    }
  }
  return (x, y) => {
    const [gap, product] = [(x - sign * y) ** 2, sign * x * y];
    let sum = 0;
    for (const { weight, cross, scale } of terms) sum += weight * Math.exp(-gap * scale - product * cross);
    return normalCdf(x) * normalCdf(y) + sign * sum;
  };
}
