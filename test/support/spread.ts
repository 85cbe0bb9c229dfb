import { drawGamma, drawNormal, seededRandom } from "../../src/numerics/random.js";
import { MINUTE, START } from "./engine.js";

/** A spread in percent, quoted to four decimals, that reverts to zero with GARCH volatility and Student t shocks. */
export function spread(asset, count, { step = MINUTE, seed = asset } = {}) {
  const random = seededRandom(seed);
  const usual = 0.04 ** 2;
  let [level, variance] = [0, usual];
  return Array.from({ length: count }, (_, index) => {
    const shock = (Math.sqrt(variance * 0.6) * drawNormal(random)) / Math.sqrt(drawGamma(random, 2.5) / 2.5);
    variance = 0.02 * usual + 0.08 * shock ** 2 + 0.9 * variance;
    level = 0.99 * level + shock;
    return { asset, time: START + (index + 1) * step, price: Number(level.toFixed(4)) };
  });
}

export const shifted = (ticks, by) =>
  ticks.map((tick) => ({ ...tick, price: Number((tick.price + by).toFixed(4)) }));
