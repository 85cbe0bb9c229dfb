import type { Random } from "../numerics/random.js";
import type { Filter } from "./filter.js";

/** Draws the next `count` observations, moving the filter on by each. */
export function simulate(filter: Filter, count: number, random: Random): Float64Array {
  const observations = new Float64Array(count);
  for (let t = 0; t < count; t++) {
    observations[t] = filter.sample(random);
    filter.update(observations[t]!);
  }
  return observations;
}
