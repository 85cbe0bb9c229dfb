import { describe, expect, it } from "vitest";
import { spikeThreshold } from "../../../src/engine/alerts/tail-spike.js";
import { drawNormal, seededRandom } from "../../../src/numerics/random.js";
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
      expect(last.find(({ type }) => type === "forecast").status).toBe("live");
      expect(last).toContainEqual(
        expect.objectContaining({ rule: "tail-spike", side: "left", state: "firing" }),
      );
    }
  });

  it.each([
    ["left", -0.02],
    ["right", 0.02],
  ])("fires on the %s when a Gaussian calm ends in a shock", async (side, shock) => {
    const assets = [..."ABCDEFGH"].map((asset) => {
      const random = seededRandom(asset);
      let price = 100;
      return Array.from({ length: 1001 }, (_, bar) => {
        price *= Math.exp(bar === 1000 ? shock : 0.001 * drawNormal(random));
        return { asset, time: START + bar * MINUTE, price };
      });
    });
    const alerts = [{ rule: "tail-spike", side, cooldown: 0 }];
    const events = eventsIn(await replayed(assets, { model: "default", alerts }));
    const last = (asset, type) => events.findLast((event) => event.asset === asset && event.type === type);
    const names = assets.map(([{ asset }]) => asset);
    expect(names.map((name) => last(name, "alert")?.state)).toEqual(names.map(() => "firing"));
    for (const name of names) expect(last(name, "forecast").tailIndex[side]).toBeLessThan(4.5);
    const live = events.filter(({ type, status }) => type === "forecast" && status === "live");
    expect(Math.max(...live.map(({ tailIndex }) => tailIndex[side]))).toBeLessThan(60);
    const falseAlarms = events.filter(({ state }) => state === "firing").length - names.length;
    expect(falseAlarms / (1000 * names.length)).toBeLessThan(0.003);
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

  it("is never a tail that is still light", () => {
    expect(spikeThreshold(undefined, 1 / 40, true)).toBe(1 / 8);
  });

  it("is a configured ratio as it stands", () => {
    expect(spikeThreshold(3, 1 / 4, true)).toBe(3 / 4);
  });
});
