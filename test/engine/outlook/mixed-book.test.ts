import { expect, it } from "vitest";
import { eventsIn, replayed, walk } from "../../support/engine.js";
import { FIRST_DAY, MINUTE, outlookOf, stock } from "./market.js";

it("a coin beside a stock is at risk for the whole weekend that the book's horizon spans", async () => {
  const coin = walk("COIN", 48 * 26, { step: 30 * MINUTE, start: FIRST_DAY, size: 0.003 });
  const ticks = [...stock(20), ...coin].sort((first, second) => first.time - second.time);
  const portfolios = { book: { weights: { COIN: 1, A: 0.001 } } };
  const outcomes = await replayed([ticks], { bar: "30m", refit: { first: 5000 }, portfolios });
  const onFriday = (type, name) =>
    eventsIn(outcomes, type).find(
      (event) => event.asOf === "2024-02-02T21:00:00.000Z" && (event.asset ?? event.portfolio) === name,
    );
  const [book, own] = [onFriday("portfolio", "book"), onFriday("forecast", "COIN")];

  for (const horizon of ["close", "1d"]) {
    expect(outlookOf(book, horizon).until).toBe("2024-02-05T21:00:00.000Z");
    const ratio = outlookOf(book, horizon).risk.at(-1).var / outlookOf(own, "1d").risk.at(-1).long.var;
    // Three of the coin's days.
    expect(ratio / Math.sqrt(3), horizon).toBeCloseTo(1, 0.5);
  }
});
