/**
 * Quantiles and tail means of the magnitude of a Student t, at a hundredth of the cost of an inverse beta.
 *
 * With skew or two tails, the probability within a side differs by asset and by bar, so the table has
 * two arguments: that probability (16 cells an octave) and the inverse tail index (128 cells a unit).
 * A cell holds a quartic in both, fitted on first use and shared by all filters. Relative error about 1e-9.
 */
import { interpolatingPolynomial, interpolationPoints } from "../numerics/interpolation.js";
import { halfQuantile, halfTailMean } from "./half-generalised-t.js";

const TERMS = 5;
const POINTS = interpolationPoints(TERMS - 1);
const OCTAVES = 14;
const CELLS_PER_OCTAVE = 16;
const CELLS_PER_UNIT = 128;
/** Up to a tail index just under 2, so that the guarded models' limit of 2 is inside. */
const INDEX_CELLS = 65;
const LEAST_SURVIVAL = 2 ** -(OCTAVES + 1);
/** By octave, counted down from [1/4, 1/2): the factor that maps it to [16, 32). */
const STRETCH = Float64Array.from({ length: OCTAVES }, (_, octave) => CELLS_PER_OCTAVE * 2 ** (octave + 2));

type HalfFunction = (survival: number, inverseIndex: number, peakedness: number) => number;

/** Stands in for one exact function, and calls it for whatever lies outside the table. */
class StudentTable {
  private readonly cells: (Float64Array | null)[] = new Array(OCTAVES * CELLS_PER_OCTAVE * INDEX_CELLS).fill(
    null,
  );

  constructor(private readonly exact: HalfFunction) {}

  at(survival: number, inverseIndex: number, peakedness: number): number {
    const across = inverseIndex * CELLS_PER_UNIT;
    const isInside = peakedness === 2 && survival >= LEAST_SURVIVAL && survival < 0.5 && across < INDEX_CELLS;
    if (!isInside) return this.exact(survival, inverseIndex, peakedness);

    const octave = Math.clz32(survival * 2 ** 31) - 2;
    const down = survival * STRETCH[octave]!;
    const row = down | 0;
    const column = across | 0;
    const index = ((octave - 1) * CELLS_PER_OCTAVE + row) * INDEX_CELLS + column;
    const cell = this.cells[index] ?? this.fit(index, STRETCH[octave]!, row, column);
    return biquartic(cell, across - column, down - row);
  }

  private fit(index: number, stretch: number, row: number, column: number): Float64Array {
    const alongIndex = POINTS.map((y) => {
      const values = POINTS.map((x) => this.exact((row + y) / stretch, (column + x) / CELLS_PER_UNIT, 2));
      return interpolatingPolynomial(POINTS, values);
    });
    const cell = new Float64Array(TERMS * TERMS);
    for (let power = 0; power < TERMS; power++) {
      const alongSurvival = interpolatingPolynomial(
        POINTS,
        alongIndex.map((terms) => terms[power]!),
      );
      for (const [i, term] of alongSurvival.entries()) cell[i * TERMS + power] = term;
    }
    this.cells[index] = cell;
    return cell;
  }
}

/** Written out, because as a loop it takes half as long again. */
function biquartic(c: Float64Array, x: number, y: number): number {
  const row0 = c[0]! + x * (c[1]! + x * (c[2]! + x * (c[3]! + x * c[4]!)));
  const row1 = c[5]! + x * (c[6]! + x * (c[7]! + x * (c[8]! + x * c[9]!)));
  const row2 = c[10]! + x * (c[11]! + x * (c[12]! + x * (c[13]! + x * c[14]!)));
  const row3 = c[15]! + x * (c[16]! + x * (c[17]! + x * (c[18]! + x * c[19]!)));
  const row4 = c[20]! + x * (c[21]! + x * (c[22]! + x * (c[23]! + x * c[24]!)));
  return row0 + y * (row1 + y * (row2 + y * (row3 + y * row4)));
}

export const HALF_QUANTILES = new StudentTable(halfQuantile);
export const HALF_TAIL_MEANS = new StudentTable(halfTailMean);
