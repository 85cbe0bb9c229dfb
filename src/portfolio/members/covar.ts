/**
 * CoVaR over VaR for a bivariate Student t. The exact figure takes a search over quadratures, so it is
 * interpolated between points that are worked out on first use. The error is below 0.5% of the larger of the two.
 */
import { sphericalPair } from "../elliptical/pair.js";
import { NudgedLaw, Tail } from "../tails.js";

/** In the arc sine of the correlation, where the ratio is smooth to both ends, and in the inverse tail index. */
const STEPS = { angle: Math.PI / 64, heaviness: 0.02 };
const LIGHTEST = 1e-4;
const MOST_POINTS = 50_000;

const points = new Map<string, number>();

export function covarRatio(
  level: number,
  correlation: number,
  heaviness: number,
  marketLevel: number,
): number {
  const between = (place: number, at: (point: number) => number): number => {
    const below = Math.floor(place);
    return place === below ? at(below) : at(below) + (place - below) * (at(below + 1) - at(below));
  };
  return between(Math.asin(correlation) / STEPS.angle, (angle) =>
    between(heaviness / STEPS.heaviness, (step) => ratioAt(level, marketLevel, angle, step)),
  );
}

function ratioAt(level: number, marketLevel: number, angle: number, step: number): number {
  const key = `${level} ${marketLevel} ${angle} ${step}`;
  const known = points.get(key);
  if (known !== undefined) return known;
  const heaviness = Math.max(step * STEPS.heaviness, LIGHTEST);
  const pair = sphericalPair((distance) => Math.exp(-Math.log1p(distance * heaviness) / heaviness / 2));
  const tail = new Tail(new NudgedLaw(() => pair, []), 1 - level, 1 - marketLevel);
  const ratio = tail.covar(Math.sin(angle * STEPS.angle)).value / tail.var.value;
  if (points.size >= MOST_POINTS) points.clear();
  points.set(key, ratio);
  return ratio;
}
