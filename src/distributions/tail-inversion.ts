/** The lower tail of a distribution up to some point. */
export interface LowerTail {
  readonly logMass: number;
  /** The density at the point, over the mass: the slope of `logMass`. */
  readonly hazard: number;
  /** The mean of the distribution's variable, given that it lies in the tail. */
  readonly mean: number;
}

const MAX_STEPS = 200;

/**
 * The point below which a distribution on the whole line has `probability`.
 *
 * Newton's method on the log of the mass, which is close to straight in a tail, inside a bracket that
 * catches wild steps. It stops once the mass is within 1e-6, and the last step squares that error.
 * `spread` is the rough width of the distribution.
 */
export function invertLowerTail(
  tailAt: (point: number) => LowerTail,
  probability: number,
  start: number,
  spread: number,
): number {
  if (!(probability > 0)) return probability === 0 ? -Infinity : Number.NaN;
  const target = Math.log(probability);
  let [low, high, point, reach] = [-Infinity, Infinity, start, 2 * spread];
  for (let step = 0; step < MAX_STEPS; step++) {
    const { logMass, hazard } = tailAt(point);
    const miss = logMass - target;
    const move = -miss / hazard;
    if (Math.abs(miss) < 1e-6) return point + move;
    if (Number.isNaN(miss)) return Number.NaN;
    if (miss > 0) high = point;
    else low = point;
    if (Math.abs(move) <= reach) point += move;
    else {
      point -= Math.sign(miss) * reach;
      reach *= 2;
    }
    if (!(point > low && point < high)) point = (low + high) / 2;
  }
  return point;
}
