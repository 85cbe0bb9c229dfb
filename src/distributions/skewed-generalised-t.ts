/**
 * The skewed generalised t as Ayala, Blazsek and Escribano write it: one tail index and one peakedness,
 * with the right side stretched by 1 + skew and the left by 1 − skew. It is a case of the two-piece
 * generalised t. What differs is how the skew and the location move.
 */
import { type Expression, lift } from "../numerics/expression.js";
import type { Family, ShapeValues } from "./family.js";
import { generalisedT } from "./generalised-t.js";

const TAIL = 0;
const PEAKEDNESS = 1;
const SKEW = 2;
const TWO_PIECE_INDICES: readonly (readonly number[])[] = [[0, 1], [2, 3], [4]];
const DERIVED_COUNT = derived([0.1, 2, 0].map(lift)).length;

export const skewedGeneralisedT: Family = {
  name: "skewed-generalised-t",
  support: "real",
  shapes: [
    { name: "tail", link: "tailIndex", start: 1 / 8, bounds: [0, 2] },
    { name: "peakedness", link: "log", start: 1.8, bounds: [0.6, 8] },
    { name: "skew", link: "tanh", start: 0, bounds: [-0.9, 0.9] },
  ],

  logDensity: (z, shape) => generalisedT.logDensity(z, twoPiece(shape)),
  information(shape) {
    const information = generalisedT.information!(twoPiece(shape));
    return {
      ...information,
      shape: ([index]) => information.shape!(TWO_PIECE_INDICES[index!]!)?.times(index === SKEW ? 1 / 4 : 1),
    };
  },
  mean: (shape) => generalisedT.mean!(twoPiece(shape)),
  massBelowZero: (shape) => generalisedT.massBelowZero!(twoPiece(shape)),
  locationGain: (shape) => shape[TAIL]!.plus(1).reciprocal(),
  derived,

  cdf: (z, shape) => generalisedT.cdf(z, twoPieceValues(shape)),
  quantile: (probability, shape) => generalisedT.quantile(probability, twoPieceValues(shape)),
  tailMean: (probability, shape) => generalisedT.tailMean(probability, twoPieceValues(shape)),
  moments: (shape) => generalisedT.moments(twoPieceValues(shape)),
  sample: (random, shape) => generalisedT.sample(random, twoPieceValues(shape)),
  tailIndex: (side, shape) => generalisedT.tailIndex(side, twoPieceValues(shape)),
  heaviness: (_, shape) => shape[TAIL]!,
};

function twoPiece(shape: readonly Expression[]): Expression[] {
  const leftWeight = lift(1).minus(shape[SKEW]!).times(0.5);
  return [shape[TAIL]!, shape[TAIL]!, shape[PEAKEDNESS]!, shape[PEAKEDNESS]!, leftWeight];
}

function derived(shape: readonly Expression[]): Expression[] {
  return [...twoPiece(shape), ...generalisedT.derived!(twoPiece(shape))];
}

function twoPieceValues(shape: ShapeValues): number[] {
  const values: number[] = [];
  for (let at = SKEW + 1; at <= SKEW + DERIVED_COUNT; at++) values.push(shape[at]!);
  return values;
}
