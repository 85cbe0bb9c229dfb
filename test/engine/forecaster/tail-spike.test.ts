import { describe, expect, it } from "vitest";
import { spikeThreshold } from "../../../src/engine/alerts/tail-spike.js";
import { eventsIn, MINUTE, replayed, START, walk } from "../../support/engine.js";

describe("tail-spike", () => {
  it("fires on a sudden fall in assets whose fits have seen no moving tail", async () => {
    const names = [..."ABCDEF"];
    const assets = names.map((asset) => {
      const ticks = walk(asset, 399);
      return [...ticks, { asset, time: START + 400 * MINUTE, price: 0.98 * ticks.at(-1).price }];
    });
    const events = eventsIn(await replayed(assets, { model: "default" }));
    const shockAt = new Date(START + 400 * MINUTE).toISOString();
    for (const name of names) {
      const last = events.filter(({ asset, asOf }) => asset === name && asOf === shockAt);
      expect(last[0].status).toBe("live");
      expect(last).toContainEqual(
        expect.objectContaining({ rule: "tail-spike", side: "left", state: "firing" }),
      );
    }
  });
});

describe("the threshold of tail-spike", () => {
  it("is 1.6 times an ordinary tail's normal heaviness", () => {
    expect(spikeThreshold(undefined, 1 / 6, true)).toBeCloseTo(1.6 / 6, 12);
    expect(spikeThreshold(undefined, 0.8, false)).toBeCloseTo(1.28, 12);
  });

  it("stays within reach of the heaviest tail that the default model allows", () => {
    expect(spikeThreshold(undefined, 1 / 3, true)).toBeLessThan(1 / 2);
  });

  it("stays well above a normal level that is heavier still", () => {
    expect(spikeThreshold(undefined, 1 / 2, true)).toBe(1.25 / 2);
  });

  it("is a configured ratio as it stands", () => {
    expect(spikeThreshold(3, 1 / 4, true)).toBe(3 / 4);
  });
});
