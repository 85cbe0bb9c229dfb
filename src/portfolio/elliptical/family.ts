export type EllipticalShape = readonly number[];

/**
 * A standardised spherical distribution: zero mean, identity covariance. It is described through the
 * squared length of a draw, its "distance".
 */
export interface EllipticalFamily {
  readonly parameters: readonly string[];
  /** The log density of a vector of `size` coordinates, by its distance. */
  logDensity(size: number, shape: EllipticalShape): (distance: number) => number;
  /** Its derivatives in closed form, for a family whose region's coordinates are its shape. */
  scores?(size: number, shape: EllipticalShape): RadialScores;
  /** The probability that the first two of `size` coordinates have a squared length above the argument. */
  pairSurvival(size: number, shape: EllipticalShape): (distance: number) => number;
  /** The distance's moment of order 2 or 3 over the normal's. */
  momentRatio(size: number, shape: EllipticalShape, order: number): number;
  /** The shape with these second and third moment ratios. It may be inadmissible, but is finite. */
  fromMoments(size: number, second: number, third: number): EllipticalShape;
  /** The admissible shapes, as the image of a box. */
  region(size: number): Region;
}

export interface RadialScores {
  readonly byDistance: (distance: number) => number;
  readonly byShape: readonly ((distance: number) => number)[];
}

export interface Region {
  readonly lower: readonly number[];
  readonly upper: readonly number[];
  /** Points to search from, beside the one that matches the moments. */
  readonly starts: readonly (readonly number[])[];
  toShape(point: readonly number[]): EllipticalShape;
  /** Outside the box for an inadmissible shape. */
  toPoint(shape: EllipticalShape): readonly number[];
}

/** A region in which the shape parameters are the coordinates. */
export function box(lower: EllipticalShape, upper: EllipticalShape, ...starts: EllipticalShape[]): Region {
  return { lower, upper, starts, toShape: (point) => point, toPoint: (shape) => shape };
}

/** The point of the region's box that stands for `shape`, or for the admissible shape next to it. */
export function admit(region: Region, shape: EllipticalShape): number[] {
  return region
    .toPoint(shape)
    .map((value, i) => Math.max(region.lower[i]!, Math.min(region.upper[i]!, value)));
}

export function normalLogDensity(size: number, distance: number): number {
  return -(size * Math.log(2 * Math.PI) + distance) / 2;
}
