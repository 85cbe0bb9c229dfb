// A simulated market whose variance is known, for each stretch of its days and nights.
import { drawNormal, seededRandom } from "../../../src/numerics/random.js";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
/** A Monday. */
export const FIRST_DAY = Date.parse("2024-01-08T00:00:00Z");
const STEPS_A_BAR = 6;

/**
 * Candles of a stock that trades from 14:30 to 21:00 UTC on weekdays. Its day has a deviation of `size`, half of
 * whose variance comes in the first two hours. A night adds `night` of that variance, and a weekend `weekend`.
 * `wander` is the daily deviation of the log of `size`, which reverts to its mean in about a month.
 */
export function stock(days, options = {}) {
  const { asset = "A", bar = 30 * MINUTE, size = 0.01, night = 0.6, weekend = 0.9, wander = 0 } = options;
  const { opens = 14.5 * HOUR, start = FIRST_DAY, closed = [], seed = asset } = options;
  const random = seededRandom(seed);
  const candles = [];
  let [logPrice, level, skipped] = [Math.log(100), 0, 0];
  for (let date = start, traded = 0; traded < days; date += DAY) {
    if ([0, 6].includes(new Date(date).getUTCDay()) || closed.includes(date)) {
      skipped++;
      continue;
    }
    level = 0.97 * level + wander * drawNormal(random);
    const deviation = size * Math.exp(level);
    logPrice += deviation * Math.sqrt(skipped > 0 ? weekend : night) * drawNormal(random);
    for (let elapsed = bar; elapsed <= 6.5 * HOUR; elapsed += bar) {
      const share = (0.5 * bar) / (elapsed <= 2 * HOUR ? 2 * HOUR : 4.5 * HOUR);
      const path = [logPrice];
      for (let step = 0; step < STEPS_A_BAR; step++) {
        logPrice += deviation * Math.sqrt(share / STEPS_A_BAR) * drawNormal(random);
        path.push(logPrice);
      }
      const [price, high, low] = [logPrice, Math.max(...path), Math.min(...path)].map(Math.exp);
      candles.push({ asset, time: date + opens + elapsed, price, high, low });
    }
    [traded, skipped] = [traded + 1, 0];
  }
  return candles;
}

export const closesOf = (candles) => candles.map(({ asset, time, price }) => ({ asset, time, price }));

/** One candle a day, stamped with its date, as a vendor's daily file has it. */
export function dailyOf(candles) {
  const days = new Map();
  for (const { asset, time, price, high, low } of candles) {
    const date = Math.floor(time / DAY) * DAY;
    const known = days.get(date) ?? { high, low };
    days.set(date, {
      asset,
      time: date,
      price,
      high: Math.max(known.high, high),
      low: Math.min(known.low, low),
    });
  }
  return [...days.values()];
}

export const outlookOf = (forecast, horizon) => forecast.outlook.find((each) => each.horizon === horizon);

/** The mean of both sides' 99% VaR. */
export function widthOf(forecast, horizon) {
  const { long, short } = (horizon ? outlookOf(forecast, horizon) : forecast).risk.at(-1);
  return (long.var + short.var) / 2;
}
