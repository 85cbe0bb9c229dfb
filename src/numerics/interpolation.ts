/** `degree + 1` Chebyshev-Lobatto points of [0, 1]. They include both ends, so adjacent pieces meet. */
export function interpolationPoints(degree: number): number[] {
  return Array.from({ length: degree + 1 }, (_, i) => (1 - Math.cos((Math.PI * i) / degree)) / 2);
}

/** The polynomial through `values` at `points`, constant term first, by Newton's divided differences. */
export function interpolatingPolynomial(points: readonly number[], values: readonly number[]): number[] {
  const terms = [...values];
  const last = terms.length - 1;
  for (let order = 1; order <= last; order++) {
    for (let i = last; i >= order; i--)
      terms[i] = (terms[i]! - terms[i - 1]!) / (points[i]! - points[i - order]!);
  }
  for (let order = last - 1; order >= 0; order--) {
    for (let i = order; i < last; i++) terms[i]! -= points[order]! * terms[i + 1]!;
  }
  return terms;
}

export type Range = readonly [low: number, high: number];

/** Several functions of one variable. For each piece in turn: four coefficients of each function. */
export interface CubicTable {
  readonly low: number;
  readonly pieces: number;
  readonly piecesPerUnit: number;
  readonly coefficients: Float64Array;
}

const PIECES_PER_UNIT = 64;
const CUBIC_POINTS = interpolationPoints(3);
const TABLE_TOLERANCE = 1e-7;

/**
 * Piecewise cubics through `evaluate`, 64 to a unit: about 1e-9 relative for functions that vary like
 * `exp(2x)`. Null if the middle of any piece is out by more than 1e-7, as it is at a kink.
 */
export function cubicTable(evaluate: (x: number) => number[], [low, high]: Range): CubicTable | null {
  const pieces = Math.max(1, Math.ceil((high - low) * PIECES_PER_UNIT));
  const piecesPerUnit = pieces / (high - low);
  const coefficients: number[] = [];
  let end = evaluate(low);
  for (let piece = 0; piece < pieces; piece++) {
    const at = (fraction: number): number[] => evaluate(low + (piece + fraction) / piecesPerUnit);
    const samples = [end, ...CUBIC_POINTS.slice(1).map(at)];
    end = samples.at(-1)!;
    for (const [column, middle] of at(0.5).entries()) {
      const cubic = interpolatingPolynomial(
        CUBIC_POINTS,
        samples.map((sample) => sample[column]!),
      );
      const error = Math.abs(cubic.reduceRight((total, next) => total / 2 + next) - middle);
      const size = Math.abs(middle) + Math.abs(cubic[1]!) * piecesPerUnit;
      if (!(error <= TABLE_TOLERANCE * size + 1e-13)) return null;
      coefficients.push(...cubic);
    }
  }
  return { low, pieces, piecesPerUnit, coefficients: Float64Array.from(coefficients) };
}
