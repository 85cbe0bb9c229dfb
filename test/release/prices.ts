// Simulated prices that share no code with the product, so that no change to it moves them.
export const START = Date.UTC(2024, 0, 2, 8);
export const MINUTE = 60_000;

/** Park and Miller's generator. */
function uniforms(seed) {
  let state = seed * 7919;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** Student t shocks with 6 degrees of freedom, by Bailey's polar method. */
function shocks(seed) {
  const uniform = uniforms(seed);
  return () => {
    for (;;) {
      const u = 2 * uniform() - 1;
      const w = u * u + (2 * uniform() - 1) ** 2;
      if (w < 1) return u * Math.sqrt((6 * (w ** (-1 / 3) - 1)) / w);
    }
  };
}

/** One tick a minute, for minutes `from` to before `to`. All assets share one market shock. */
export function simulate(asset, seed, { from = 0, to, volatility = (_minute) => 0.001 }) {
  const [market, own] = [shocks(1000), shocks(seed)];
  const ticks = [];
  for (let minute = 0, price = 100; minute < to; minute++) {
    price *= 1 + volatility(minute) * (0.6 * market() + 0.8 * own());
    if (minute >= from)
      ticks.push({ asset, time: START + minute * MINUTE + 30_000, price: +price.toFixed(4) });
  }
  return ticks;
}

export const minuteOf = ({ time }) => Math.floor((time - START) / MINUTE);

export const inTimeOrder = (...series) => series.flat().sort((a, b) => a.time - b.time);
