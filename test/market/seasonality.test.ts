import { describe, expect, it } from "vitest";
import { isProfile, learnProfile } from "../../src/market/seasonality.js";
import { drawNormal, seededRandom } from "../../src/numerics/random.js";
import { eventsIn, MINUTE, replayed } from "../support/engine.js";

const [OPEN, CLOSE] = [570, 960];
const uShape = (minute) => 1 + 2 * Math.exp((OPEN - minute) / 30) + Math.exp((minute - CLOSE) / 30);

/** One-minute returns over regular hours. Some days are ten times as wild as others. */
function sessions(days, sizeAt, seed = 1) {
  const random = seededRandom(seed);
  const [observations, minutes] = [[], []];
  for (let day = 0; day < days; day++) {
    const level = 1e-4 * 10 ** random();
    for (let minute = OPEN + 1; minute <= CLOSE; minute++) {
      observations.push(level * sizeAt(minute) * drawNormal(random));
      minutes.push((day % 5) * 1440 + minute);
    }
  }
  return [Float64Array.from(observations), Uint16Array.from(minutes)];
}

describe("a seasonal profile", () => {
  it("recovers a U-shaped day from a month of history, whatever each day's level", () => {
    const profile = learnProfile(...sessions(30, uShape));
    expect(isProfile(profile)).toBe(true);
    const errors = profile
      .map((factor, minute) => Math.log(factor / uShape(minute)))
      .slice(OPEN + 1, CLOSE + 1);
    const meanOf = (values) => values.reduce((sum, value) => sum + value) / values.length;
    const spread = Math.sqrt(meanOf(errors.map((error) => (error - meanOf(errors)) ** 2)));
    // No profile at all would leave 0.24.
    expect(spread).toBeLessThan(0.08);
    expect(profile[OPEN + 1] / profile[780]).toBeGreaterThan(2);
  });

  it("finds a burst at the top of every hour", () => {
    const profile = learnProfile(...sessions(30, (minute) => (minute % 60 === 1 ? 2 : 1)));
    expect(profile[721] / profile[750]).toBeGreaterThan(1.6);
    expect(profile[721] / profile[750]).toBeLessThan(2.4);
  });

  it("is absent after one day, and shrunk after two", () => {
    expect(learnProfile(...sessions(1, uShape))).toBeNull();
    const meanContrast = (days) => {
      const profiles = [1, 2, 3, 4, 5, 6].map((seed) => learnProfile(...sessions(days, uShape, seed)));
      return profiles.reduce((sum, profile) => sum + profile[573] / profile[780], 0) / profiles.length;
    };
    expect(meanContrast(2)).toBeGreaterThan(1.2);
    expect(meanContrast(2)).toBeLessThan(0.9 * meanContrast(30));
  });

  it("is absent when days share no pattern", () => {
    for (const seed of [1, 2, 3, 4]) expect(learnProfile(...sessions(10, () => 1, seed))).toBeNull();
  });

  it("is not marked by one crash", () => {
    const [observations, minutes] = sessions(30, uShape);
    const before = learnProfile(observations, minutes);
    observations[10 * 390 + (780 - OPEN - 1)] = -0.2;
    expect(learnProfile(observations, minutes)[780] / before[780]).toBeLessThan(1.15);
  });

  it("from outside needs a usable factor for every minute of the day", () => {
    expect(isProfile(new Array(48).fill(1))).toBe(false);
    expect(isProfile(new Array(1440).fill(1).fill(0, 5, 6))).toBe(false);
  });
});

describe("the engine, on the first day of daylight saving", () => {
  // Five-minute bars, all day. New York's 09:30 is 14:30 UTC until 10 March 2024, and 13:30 from then.
  const random = seededRandom("open");
  const start = Date.parse("2024-02-26T00:00:00Z");
  let price = 100;
  const ticks = Array.from({ length: 15 * 288 }, (_, bar) => {
    const time = start + bar * 5 * MINUTE;
    const open = time < Date.parse("2024-03-10T07:00:00Z") ? 870 : 810;
    const sinceOpen = ((time / MINUTE) % 1440) - open;
    price *= Math.exp((sinceOpen > 0 && sinceOpen <= 45 ? 4e-3 : 1e-3) * drawNormal(random));
    return { asset: "A", time, price };
  });

  async function riseBeforeTheOpen(settings) {
    const forecasts = eventsIn(await replayed([ticks], { bar: "5m", ...settings }), "forecast");
    const scaleAt = (time) => forecasts.find(({ asOf }) => asOf === `2024-03-11T${time}:00.000Z`).scale;
    return scaleAt("13:30") / scaleAt("12:00");
  }

  it("expects the open at its local time, before any bar has shown it", async () => {
    expect(await riseBeforeTheOpen({ timeZone: "America/New_York" })).toBeGreaterThan(1.6);
  });

  it("does not with seasonality off", async () => {
    expect(await riseBeforeTheOpen({ timeZone: "America/New_York", seasonality: false })).toBeLessThan(1.3);
  });
});
