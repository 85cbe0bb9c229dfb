import { describe, expect, it } from "vitest";
import { drawNormal, seededRandom } from "../../../src/numerics/random.js";
import { eventsIn, MINUTE, replayed, START, StoredPartition } from "../../support/engine.js";

/** Independent lognormal values about 20. */
function values(spread, count = 240) {
  const random = seededRandom("values");
  return Array.from({ length: count }, (_, bar) => ({
    asset: "V",
    time: START + (bar + 1) * MINUTE,
    price: 20 * Math.exp(spread * drawNormal(random)),
  }));
}

describe.each(["gb2", "gen-gamma"])("a positive series warming under %s", (model) => {
  it.each([0.03, 0.3, 1])(
    "has a band of about the true width when its log has a spread of %f",
    async (spread) => {
      const forecasts = eventsIn(await replayed([values(spread)], { model }), "forecast").slice(80);
      expect(forecasts.at(-1).status).toBe("warming");
      for (const { quantiles } of forecasts) {
        const width = Math.log(quantiles["0.99"] / quantiles["0.01"]) / (2 * 2.326 * spread);
        expect(width).toBeGreaterThan(0.85);
        expect(width).toBeLessThan(1.4);
      }
      const breaches = forecasts
        .slice(1)
        .filter(({ price }, bar) => price > forecasts[bar].quantiles["0.99"]);
      expect(breaches.length).toBeLessThan(6);
    },
  );

  it("carries on unchanged through a restart", async () => {
    const ticks = values(0.1, 60);
    const partition = new StoredPartition({ model });
    await partition.process(ticks.slice(0, 45));
    partition.restart();
    await partition.process(ticks.slice(45), { last: true });
    expect(partition.events("forecast")).toEqual(eventsIn(await replayed([ticks], { model }), "forecast"));
  });

  it("is flat, with no forecast, while its value never changes", async () => {
    const events = eventsIn(await replayed([values(0, 40)], { model }));
    expect(events.map(({ status }) => status)).toEqual(["collecting", "flat"]);
  });
});
