/**
 * Latin hypercube sampling with no table: at each bar the paths share out the equal slices of (0, 1),
 * one each, in an order that is a keyed permutation of their numbers. So every bar gets exactly its share
 * of extreme draws, which is what steadies an expected shortfall under power tails.
 */
import type { Random } from "../../numerics/random.js";

const ROUNDS = 3;
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

export class Strata {
  private readonly keys: Int32Array;
  private readonly offsets: Float64Array;
  private readonly mask: number;
  private readonly shift: number;

  constructor(
    private readonly paths: number,
    bars: number,
    random: Random,
  ) {
    const bits = 32 - Math.clz32(paths - 1);
    this.mask = 2 ** bits - 1;
    this.shift = Math.ceil(bits / 2);
    this.keys = Int32Array.from({ length: 2 * ROUNDS * bars }, () => random() * 2 ** 32);
    // The first bar takes the middle of each slice. Later ones spread evenly within it, so no tail is cut off.
    this.offsets = Float64Array.from({ length: bars }, (_, bar) => (0.5 + bar * GOLDEN_RATIO) % 1);
  }

  /** A uniform draw from (0, 1). */
  at(path: number, bar: number): number {
    const { keys, mask, shift } = this;
    let slice = path;
    // Each round permutes the numbers up to the mask; one that lands past the last path goes round again.
    do {
      for (let key = 2 * ROUNDS * bar; key < 2 * ROUNDS * (bar + 1); key += 2) {
        slice = (Math.imul(slice, keys[key]! | 1) + keys[key + 1]!) & mask;
        slice ^= slice >>> shift;
      }
    } while (slice >= this.paths);
    return (slice + this.offsets[bar]!) / this.paths;
  }
}
