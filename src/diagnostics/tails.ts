import { distributionOf } from "../distributions/evaluate.js";
import type { Family, Side } from "../distributions/family.js";

/** The shapes that govern one tail, or both. */
export interface TailShapes {
  readonly side: Side | "both";
  readonly indices: readonly number[];
}

/**
 * Found from the family's own measure of heaviness, so that a new family needs nothing here. A family
 * with one shape for both tails has no test for each, and a positive one has only a right tail.
 */
export function tailsOf(family: Family): TailShapes[] {
  const starts = family.shapes.map(({ start }) => start);
  const heaviness = (side: Side, values: readonly number[]): number =>
    family.heaviness(side, distributionOf(family, values).shape);
  const effect = (side: Side, index: number): number =>
    Math.sign(heaviness(side, starts.with(index, starts[index]! + 0.01)) - heaviness(side, starts));
  const where = (holds: (left: number, right: number) => boolean): number[] =>
    [...starts.keys()].filter((index) => holds(effect("left", index), effect("right", index)));

  const tails: TailShapes[] =
    family.support === "positive"
      ? [{ side: "right", indices: where((_, right) => right !== 0) }]
      : [
          { side: "both", indices: where((left, right) => left + right !== 0) },
          { side: "left", indices: where((left, right) => left !== 0 && right === 0) },
          { side: "right", indices: where((left, right) => left === 0 && right !== 0) },
        ];
  return tails.filter(({ indices }) => indices.length > 0);
}
