import { Matrix, solve } from "ml-matrix";
import { correlationOf } from "./correlation.js";
import { type Quantiles, spreadOf, type Track } from "./member.js";

/** Keeps two shocked assets that move as one from giving huge loadings of opposite sign. */
const RIDGE = 1e-4;

export interface KnownMember {
  readonly quantiles: Quantiles;
  readonly track: Track;
}

/**
 * What a member is expected to move by, given the moves of the shocked ones: σᵤ · Cᵤₛ · Cₛₛ⁻¹ · (moveₛ / σₛ).
 * Members that never trade in the same bar count as uncorrelated.
 */
export function expectedMoves(
  shocked: readonly (KnownMember & { readonly move: number })[],
): (member: KnownMember) => number {
  const counts = shocked.map(({ track }) => Float64Array.from(track.spreads, (spread) => Number(spread > 0)));
  const correlations = ({ track }: KnownMember): number[] =>
    shocked.map((each, place) => correlationOf(each.track.shocks, counts[place]!, track) ?? 0);
  const among = new Matrix(shocked.map(correlations)).add(Matrix.eye(shocked.length).mul(RIDGE));
  const sizes = Matrix.columnVector(shocked.map(({ move, quantiles }) => move / spreadOf(quantiles)));
  const pulls = solve(among, sizes, true).to1DArray();
  return (member) =>
    spreadOf(member.quantiles) *
    correlations(member).reduce((sum, each, place) => sum + each * pulls[place]!, 0);
}
