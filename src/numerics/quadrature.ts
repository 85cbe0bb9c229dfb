/**
 * Gauss-Legendre rules, and a globally adaptive integrator built on them: the interval whose
 * ten-point estimate differs most from the sum over its halves is split next. Infinite ranges go
 * through x = exp(u / (1 − u)) − 1, which turns a power tail into a smooth one.
 */

export type Integrand = (x: number) => number;

/** Nodes and weights on [0, 1]. */
export interface QuadratureRule {
  readonly nodes: Float64Array;
  readonly weights: Float64Array;
}

interface Piece {
  readonly lower: number;
  readonly upper: number;
  readonly left: number;
  readonly right: number;
  readonly error: number;
}

const MAX_PIECES = 400;

/** Exact for polynomials of degree below 2 · points. */
export function gaussLegendre(points: number): QuadratureRule {
  const nodes = new Float64Array(points);
  const weights = new Float64Array(points);
  for (let i = 0; i < points; i++) {
    let root = -Math.cos((Math.PI * (i + 0.75)) / (points + 0.5));
    for (let step = 0; step < 6; step++) {
      const { value, slope } = legendre(points, root);
      root -= value / slope;
    }
    nodes[i] = (1 + root) / 2;
    weights[i] = 1 / ((1 - root * root) * legendre(points, root).slope ** 2);
  }
  return { nodes, weights };
}

export function applyRule(rule: QuadratureRule, integrand: Integrand, lower: number, upper: number): number {
  const width = upper - lower;
  let sum = 0;
  for (let i = 0; i < rule.nodes.length; i++)
    sum += rule.weights[i]! * integrand(lower + width * rule.nodes[i]!);
  return sum * width;
}

const TEN_POINTS = gaussLegendre(10);

/**
 * Either limit may be infinite; the integrand should then vary on a scale not far from one.
 * `tolerance` is relative to the integral of the absolute value. Split the range at any kink.
 */
export function integrate(integrand: Integrand, lower: number, upper: number, tolerance = 1e-11): number {
  if (lower === upper) return 0;
  if (lower > upper) return -integrate(integrand, upper, lower, tolerance);
  if (lower === -Infinity && upper === Infinity) {
    return integrate(integrand, lower, 0, tolerance) + integrate(integrand, 0, upper, tolerance);
  }
  if (upper === Infinity) return refine(fromRay(integrand, lower, 1), 0, 1, tolerance);
  if (lower === -Infinity) return refine(fromRay(integrand, upper, -1), 0, 1, tolerance);
  return refine(integrand, lower, upper, tolerance);
}

function fromRay(integrand: Integrand, origin: number, direction: number): Integrand {
  return (u) => {
    const distance = Math.expm1(u / (1 - u));
    // Further out, the integrand's own powers of x overflow and give ∞ · 0.
    if (!(distance < 1e60)) return 0;
    return (integrand(origin + direction * distance) * (distance + 1)) / (1 - u) ** 2;
  };
}

function refine(integrand: Integrand, lower: number, upper: number, tolerance: number): number {
  const measure = (from: number, to: number, whole: number): Piece => {
    const left = applyRule(TEN_POINTS, integrand, from, (from + to) / 2);
    const right = applyRule(TEN_POINTS, integrand, (from + to) / 2, to);
    return { lower: from, upper: to, left, right, error: Math.abs(left + right - whole) };
  };
  // An infinite first estimate forces one split, so that a narrow peak is less easily missed.
  const pieces = [measure(lower, upper, Infinity)];
  for (;;) {
    let [total, magnitude, error, worst] = [0, 0, 0, 0];
    pieces.forEach((piece, index) => {
      total += piece.left + piece.right;
      magnitude += Math.abs(piece.left) + Math.abs(piece.right);
      error += piece.error;
      if (piece.error > pieces[worst]!.error) worst = index;
    });
    if (!(error > tolerance * magnitude) || pieces.length >= MAX_PIECES) return total;
    const piece = pieces[worst]!;
    const middle = (piece.lower + piece.upper) / 2;
    pieces[worst] = measure(piece.lower, middle, piece.left);
    pieces.push(measure(middle, piece.upper, piece.right));
  }
}

function legendre(degree: number, x: number): { value: number; slope: number } {
  let [previous, value] = [1, x];
  for (let k = 2; k <= degree; k++)
    [previous, value] = [value, ((2 * k - 1) * x * value - (k - 1) * previous) / k];
  return { value, slope: (degree * (x * value - previous)) / (x * x - 1) };
}
