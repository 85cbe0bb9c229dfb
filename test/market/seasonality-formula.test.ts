import { expect, it } from "vitest";
import { isProfile, learnProfile } from "../../src/market/seasonality.js";
import { drawNormal, seededRandom } from "../../src/numerics/random.js";

const DAY = Array.from({ length: 1440 }, (_, minute) => minute);
const sum = (items, term = (item) => item) => items.reduce((total, item) => total + term(item), 0);
const mean = (items, term) => sum(items, term) / items.length;
const nearby = (width) => {
  const weights = DAY.map((apart) => Math.exp(-Math.min(apart, 1440 - apart) / width));
  return (apart) => weights[apart];
};

/** The estimator as direct sums over the bars, with no running totals or recursive kernels. */
function plainProfile(bars, days) {
  let profile = DAY.map(() => 1);
  const reach = Math.max(30, Math.round(bars.length / days / 2));
  for (const kernel of [nearby(10), (apart) => Number(apart % 60 === 0), nearby(2)]) {
    const sizes = bars.map(({ move, minute }) => Math.abs(move) / profile[minute]);
    const relative = sizes.map((size, row) => {
      const usual = mean(sizes.slice(Math.max(0, row - reach), row + reach + 1));
      return usual === 0 ? 1 : Math.min(size / usual, 8);
    });
    const average = mean(relative);
    const [even, odd] = [0, 1].map((half) => {
      const own = bars.flatMap(({ day, minute }, row) =>
        day % 2 === half ? [{ minute, excess: relative[row] / average - 1 }] : [],
      );
      return DAY.map((at) => {
        const total = sum(own, ({ minute, excess }) => kernel(Math.abs(minute - at)) * excess);
        const count = sum(own, ({ minute }) => kernel(Math.abs(minute - at)));
        return { total, count, mean: total / (count + 30) };
      });
    });
    const shared = mean(bars, ({ minute }) => even[minute].mean * odd[minute].mean);
    const noise = mean(bars, ({ minute }) => (even[minute].mean - odd[minute].mean) ** 2 / 4);
    const reliability = Math.max(0, shared / (shared + noise));
    profile = profile.map((factor, at) => {
      const both = even[at].mean * odd[at].mean;
      const weight = Math.max(reliability, both > 0 ? 1 - (4 * noise) / both : 0);
      return (
        factor * (1 + (weight * (even[at].total + odd[at].total)) / (even[at].count + odd[at].count + 30))
      );
    });
  }
  const level = mean(bars, ({ minute }) => profile[minute]);
  return profile.map((factor) => factor / level);
}

it.each([
  [4, 180],
  [12, 50],
])("a profile from %d days of %d bars round midnight equals the direct sums", (days, length) => {
  const random = seededRandom(days);
  const minutes = [...DAY.slice(0, length / 2), ...DAY.slice(-length / 2)];
  const bars = Array.from({ length: days }, (_, day) => day).flatMap((day) =>
    minutes.map((minute) => ({ day, minute, move: (minute < 8 ? 4 : 1) * drawNormal(random) })),
  );
  bars[400].move = 100;
  for (const bar of bars.slice(200, 270)) bar.move = 0;
  const profile = learnProfile(
    Float64Array.from(bars, ({ move }) => move),
    Uint16Array.from(bars, ({ day, minute }) => (day % 7) * 1440 + minute),
  );
  const errors = plainProfile(bars, days).map((factor, minute) => Math.abs(factor - profile[minute]));
  // Factors are stored to three decimals.
  expect(Math.max(...errors)).toBeLessThan(0.000501);
});

it("a profile's factors lie from 0.02 to 50", () => {
  expect([0.019, 0.02, 50, 51].map((factor) => isProfile(DAY.map(() => factor)))).toEqual([
    false,
    true,
    true,
    false,
  ]);
});
