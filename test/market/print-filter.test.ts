import { describe, expect, it } from "vitest";
import { PrintFilter } from "../../src/market/print-filter.js";

/** A market at 100 that has made `moves` moves, each of the share `size`. */
const market = (moves, size) =>
  Array.from({ length: moves + 1 }, (_, index) => ((moves - index) % 2 ? 100 * (1 - size) : 100));

/** What becomes of `prices` after `before`: kept (k), disowned (d) or still held back (?). */
function fates(before, prices) {
  let filter = new PrintFilter();
  const verdicts = [...before, ...prices].map(() => "?");
  const sink = {
    keep: ({ time }) => verdicts.splice(time, 1, "k"),
    disown: ({ time }) => verdicts.splice(time, 1, "d"),
  };
  for (const [time, price] of [...before, ...prices].entries()) {
    filter.judge({ asset: "A", time, price }, sink);
    const saved = filter.save();
    filter = new PrintFilter();
    filter.load(saved);
  }
  return verdicts.slice(before.length).join("");
}

describe("a print", () => {
  const usual = market(20, 0.001);

  it.each([
    ["is suspect beyond 15 typical moves", usual, [98.49], "?"],
    ["is not within them", usual, [98.51], "k"],
    ["is not suspect before 20 moves are known", market(19, 0.001), [50], "k"],
    ["that repeats the price is no move", [...market(19, 0.001), 100, 100], [50], "k"],
    ["is suspect beyond 0.2% in the quietest market", market(20, 1e-6), [99.79], "?"],
    ["is not within 0.2%", market(20, 1e-6), [99.81], "k"],
    ["waits while two prints are back", usual, [90, 100, 100], "???"],
    ["is disowned by the third", usual, [90, 100, 100, 100], "dkkk"],
    ["needs the three in a row", usual, [90, 100, 100, 90, 100], "?????"],
    ["waits while three prints are away", usual, [90, 90, 90], "???"],
    ["is the market with the fourth", usual, [90, 90, 90, 90], "kkkk"],
    ["is disowned by prints within a third of its jump", usual, [98, 99.4, 99.4, 99.4], "dkkk"],
    ["stands if they stay further out", usual, [98, 99.3, 99.3, 99.3], "kkkk"],
    ["stands if they are off-market themselves", usual, [50, 95, 95, 95], "kkkk"],
    // The jump counts as 15 moves at a weight of 0.02, so the limit is 15 × 0.00128 = 1.92%.
    ["is suspect again after a real jump", [...usual, 50, 50, 50, 50], [49.03], "?"],
    ["has a little more room after it", [...usual, 50, 50, 50, 50], [49.05], "k"],
  ])("%s", (_, before, prices, expected) => {
    expect(fates(before, prices)).toBe(expected);
  });
});
