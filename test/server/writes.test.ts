import { describe, expect, it } from "vitest";
import { ROUTES } from "../../src/server/routes/all.js";
import { View } from "../../src/server/view/view.js";
import { deliveryOf } from "./events.js";

const eventOf = (seq, weights, gain) => ({
  type: "portfolio",
  portfolio: "desk",
  seq,
  market: null,
  return: gain,
  contributions: Object.entries(weights).map(([asset, weight]) => ({ asset, weight })),
});

describe("a portfolio's PUT answers with its own event, not that of a bar just before it", () => {
  const weights = { A: 1, B: 2 };

  it.each([
    ["when it adds a member", { A: 1 }, null],
    ["when it removes one", { ...weights, C: 3 }, null],
    ["when it leaves the weights as they are", weights, 0.01],
  ])("%s", async (_, former, gain) => {
    const view = new View({ events: 10, memoryBytes: 1e6 });
    const own = eventOf(2, weights, null);
    const append = async () => {
      view.apply(deliveryOf([eventOf(1, former, gain), own]));
      return [];
    };
    const { handle } = ROUTES.find(({ operation }) => operation === "putPortfolio");
    const context = { view, log: { append }, queries: { check() {} } };
    const answer = await handle({ name: "desk", body: { weights } }, context);
    expect(JSON.parse(answer.body)).toEqual(own);
  });
});
