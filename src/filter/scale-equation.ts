import type { Family, Information } from "../distributions/family.js";
import { InputError } from "../input-error.js";
import { type Expression, lift, sum } from "../numerics/expression.js";
import type { Range } from "../numerics/interpolation.js";
import { type ModelParts, within } from "./model-parts.js";
import type { ModelSpec } from "./spec-fields.js";

/** The likelihood grows without bound as the scale falls onto repeated values, or onto the first one. */
const LOG_SCALE = { range: [-200, 200], usual: [-10, 10], units: "log" } as const;
const FIRST_LOG_SCALE = { ...LOG_SCALE, usual: [-3, 5] } as const;
/** A factor of ten million either way. Only an unbounded score gets there, and it then stays finite. */
const COMPONENT_RANGE: Range = [-16, 16];
const COMPONENTS = [
  { name: "scale", persistence: 0.98, response: 0.05, leverage: 0.015 },
  { name: "scale2", persistence: 0.8, response: 0.01, leverage: 0.01 },
] as const;
/** A range's news is in proportion to it up to about this many usual ranges, and never more. */
const LARGEST_RANGE = 5;
/** The cap takes this much off a mean of 1. */
const MEAN_CAPPED_RANGE = 0.975;
/** The mean square of a range over its mean: 1.09 for a Brownian motion, and more under an uncertain scale. */
const NEUTRAL_RANGE = 1.2;

export interface ScaleNews {
  readonly residual: Expression;
  /** The score that drives the scale. */
  readonly score: Expression;
  /** `−z·∂ ln f/∂z`: how large the residual is, whatever its sign. */
  readonly size: Expression;
}

export interface ScaleEquation {
  readonly logScale: Expression;
  readonly scale: Expression;
  /** The scale without the burst factor. The news is measured against this, so that the two do not compete. */
  readonly slowScale: Expression;
  /** λ₁ + λ₂: how far the log scale is from its mean. */
  readonly departure: Expression;
  advance(news: ScaleNews, information: Information): void;
}

export function scaleEquation(
  parts: ModelParts,
  family: Family,
  shape: readonly Expression[],
): ScaleEquation {
  const { components: count, scaling, leverage, first } = parts.spec.scale;
  if (count === 0 && (leverage !== "none" || first !== "mean")) {
    throw new InputError("scale: a scale with no components has neither leverage nor a first value");
  }
  const level = parts.parameter("logScale", 0, LOG_SCALE);
  const offset =
    first === "mean" ? lift(0) : parts.parameter("firstLogScale", 0, FIRST_LOG_SCALE).minus(level);
  const components = COMPONENTS.slice(0, count).map((typical, index) => {
    const { name } = typical;
    const state = parts.state(name, index === 0 ? offset : lift(0), COMPONENT_RANGE);
    const decayed = state.variable.times(
      parts.persistence(name, typical.persistence, [index === 0 ? 0 : -0.9, 0.9999]),
    );
    return {
      state,
      // A persistent component that falls on large news feeds on its own errors: it is not invertible.
      response: parts.parameter(
        `${name}.response`,
        typical.response,
        index === 0 ? { usual: [0, Infinity] } : {},
      ),
      leverage: leverage === "none" ? lift(0) : parts.parameter(`${name}.leverage`, typical.leverage),
      drift: index === 0 ? decayed.plus(parts.covariateTerm(name)) : decayed,
    };
  });

  // λ = ω + λ₁ + λ₂
  const departure = sum(components.map(({ state }) => state.variable));
  const slow = level.plus(departure);
  const range = rangeOf(parts, family, shape, slow.exp());
  const burst = burstFactor(parts, range);

  return {
    // σ = exp(λ)·√g
    logScale: slow.plus(burst.value.log().times(0.5)),
    scale: slow.exp().times(burst.value.sqrt()),
    slowScale: slow.exp(),
    departure,
    advance({ residual, score, size }: ScaleNews, information: Information): void {
      burst.advance(residual);
      if (count === 0) return;
      const gain = parts.gain(scaling, information.logScale, "scale");
      // Leverage: ℓ = sgn(−ε)·(s + 1) − (2a₁ − 1), with a₁ = P(ε ≤ 0). Under `martingale`, `size` stands for s + 1.
      const signed = residual.ifAtMost(0, size, size.negate()).minus(leverageCentre(parts, family, shape));
      const fromRange = range && rangeNews(range, residual);
      for (const { state, response, leverage, drift } of components) {
        // λₖ ← φₖ·λₖ + (κₖ·s + κ*ₖ·ℓ)/I^p, plus the covariates for k = 1
        const step = score.times(response).plus(signed.times(leverage)).times(gain);
        const rangeStep = fromRange?.score.times(response).plus(fromRange.signed.times(leverage));
        state.next = drift.plus(rangeStep ? parts.range.ifAtMost(0, step, rangeStep) : step);
      }
    },
  };
}

type RangeRules = NonNullable<ModelSpec["scale"]["range"]>;

interface BarRange extends RangeRules {
  /** In the units of the residual. */
  readonly size: Expression;
  /** r: the bar's range over what the scale leads one to expect, so about 1. */
  readonly relative: Expression;
}

/** Null for a model that does not read ranges. */
function rangeOf(
  parts: ModelParts,
  family: Family,
  shape: readonly Expression[],
  slowScale: Expression,
): BarRange | null {
  const { range, components, scaling } = parts.spec.scale;
  // The responses are shared with the return's news, which has the same slope in λ only under this scaling.
  if (!range || !family.meanSize || components === 0 || scaling !== "inverse") return null;
  const size = within(parts.range.over(slowScale), [1e-12, 1e12]);
  return { ...range, size, relative: size.over(family.meanSize(shape)) };
}

/**
 * What stands for s/I and ℓ/I on a bar with a range: the scaled score r − 1 of a gamma variable, capped, and
 * the same size signed by the way that the bar went. The sign lies between −1 and 1, so the conditions that
 * keep the response to a return non-negative do the same for a range.
 */
function rangeNews(range: BarRange, residual: Expression): Record<"score" | "signed", Expression> {
  const size = range.relative.over(LARGEST_RANGE).tanh().times(LARGEST_RANGE);
  const direction = residual.over(range.size).tanh();
  return { score: size.minus(MEAN_CAPPED_RANGE), signed: size.times(direction).negate() };
}

/** The bounded score is slow in a sustained crash. This factor on the variance follows squared residuals. */
function burstFactor(
  parts: ModelParts,
  range: BarRange | null,
): { value: Expression; advance(residual: Expression): void } {
  if (!parts.spec.scale.burst) return { value: lift(1), advance: () => {} };
  const rules = parts.spec.scale.burst;
  const state = parts.state("burst", lift(1));
  function next(z: Expression, { persistence, response, neutral, cap }: typeof rules): Expression {
    // q = z²/(1 + z²/cap), with z the residual over exp(λ)
    const capped = z.square().over(z.square().over(cap).plus(1));
    // g ← 1 + φ·(g − 1) + κ·(q − neutral)
    return sum([
      state.variable.times(persistence),
      capped.times(response),
      1 - persistence - response * neutral,
    ]);
  }
  return {
    value: state.variable,
    advance(residual: Expression): void {
      state.next = next(residual, rules);
      if (range === null) return;
      // A range is far less noisy than a return, so it counts for more and is forgotten sooner. The most
      // that one bar can add is the same.
      const { burstPersistence: persistence, burstResponse: response } = range;
      const cap = (rules.cap * rules.response) / response;
      const fromRange = next(range.relative, { persistence, response, neutral: NEUTRAL_RANGE, cap });
      state.next = parts.range.ifAtMost(0, state.next, fromRange);
    },
  };
}

/** The mean of the signed size, which for any density is `P(z ≤ 0) − P(z > 0)`. */
function leverageCentre({ spec }: ModelParts, family: Family, shape: readonly Expression[]): Expression {
  if (spec.scale.leverage !== "none" && family.support === "positive") {
    throw new InputError(`scale.leverage: the values of ${family.name} have no sign, so use "none"`);
  }
  if (spec.scale.leverage !== "centred") return lift(0);
  if (family.massBelowZero) return family.massBelowZero(shape).times(2).minus(1);
  throw new InputError(`scale.leverage: ${family.name} has no closed form to centre by, so use "uncentred"`);
}

/** A weighted sum of parameters that may not be negative. */
export interface NewsCondition {
  /** The parameter whose place this sum takes in a fit, which turns the condition into a bound. */
  readonly replaces: string;
  readonly weights: ReadonlyMap<string, number>;
}

/** The response to a fall and to a rise, of the first component and of both together. */
export function newsConditions({ spec }: ModelParts): NewsCondition[] {
  if (!spec.scale.nonNegativeNews) return [];
  const names = COMPONENTS.slice(0, spec.scale.components).map(({ name }) => name);
  const signs = spec.scale.leverage === "none" ? [0] : [1, -1];
  // κ₁ ± κ*₁ ≥ 0 and (κ₁ + κ₂) ± (κ*₁ + κ*₂) ≥ 0
  const conditions = names.flatMap((last, index) =>
    signs.map((sign) => {
      const weights = new Map<string, number>();
      for (const name of names.slice(0, index + 1)) {
        weights.set(`${name}.response`, 1);
        if (sign !== 0) weights.set(`${name}.leverage`, sign);
      }
      return { replaces: `${last}.${sign < 0 ? "leverage" : "response"}`, weights };
    }),
  );
  const pinned = conditions.find(({ replaces }) => spec.fixed[replaces] !== undefined);
  if (pinned) throw new InputError(`fixed: ${pinned.replaces} cannot be fixed under scale.nonNegativeNews`);
  return conditions;
}
