import { drawNormal, seededRandom } from "../../src/numerics/random.js";

const MINUTE = 60_000;

/** Settings under which each tick of a `barFeed` closes the bar before it, and nothing else does. */
export const BAR_FEED_CONFIG = { bar: "1m", grace: "0ms", closeQuietBars: false, seasonality: false };

/** A service takes no tick from the future, so one that is sent a few bars beyond the present needs a fast clock. */
export const FAST_CLOCK_ENV = {
  NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(
    `const now = Date.now; Date.now = () => now() + ${10 * MINUTE};`,
  )}`,
};

/** Random walks with a tick a minute. The first `recentBars` lead up to the present. */
export function barFeed(assets, recentBars = 1000) {
  const random = seededRandom("bar feed");
  const prices = assets.map(() => 100);
  let time = (Math.floor(Date.now() / MINUTE) - recentBars) * MINUTE;
  /** `moves` gives chosen assets' log returns in place of random ones. */
  return (bars, moves = new Map()) =>
    Array.from({ length: bars }).flatMap(() => {
      time += MINUTE;
      return assets.map((asset, index) => {
        prices[index] *= Math.exp(moves.get(asset) ?? 0.001 * (1 + (index % 5)) * drawNormal(random));
        return { asset, time, price: prices[index] };
      });
    });
}
