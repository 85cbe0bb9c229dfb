import { describe, expect, it } from "vitest";
import { readSeries } from "../../src/files/series.js";
import { DAYS, lines, pricesByAsset, walk } from "./market.js";
import { read, write } from "./samples.js";

const YIELD = walk("yield", 4);
const middle = YIELD.toSorted()[45];
const SPREAD = YIELD.map((value) => Number((value - middle).toFixed(2)));
const ticks = SPREAD.map((price, row) => JSON.stringify({ asset: "S", time: DAYS[row], price }));

describe("a series that crosses zero", () => {
  it.each([
    ["under its own name", lines("date,T10Y2Y", DAYS, SPREAD)],
    ["under the header of a price", lines("date,close", DAYS, SPREAD)],
    ["as JSON ticks", ticks],
  ])("%s is refused, and read whole as levels", async (_, content) => {
    await expect(read(content)).rejects.toThrow(/--values levels.*changes: absolute/);
    expect((await read(content, { values: "levels" })).prices).toEqual(SPREAD);
    expect((await read(content, { isLevel: () => true })).prices).toEqual(SPREAD);
  });

  it("is refused even if it dips below for one row", async () => {
    const least = Math.min(...YIELD);
    const dipping = YIELD.map((value) => (value === least ? -0.01 : Number((value - least).toFixed(2))));
    await expect(read(lines("date,rate", DAYS, dipping))).rejects.toThrow("--values levels");
  });

  it("troubles only its own column", async () => {
    const table = lines("date,DGS2,T10Y2Y", DAYS, YIELD, SPREAD);
    expect((await read(table, { asset: "DGS2" })).prices).toEqual(YIELD);
    const file = await read(table, { isLevel: (asset) => asset === "T10Y2Y" });
    expect(pricesByAsset(file)).toEqual({ DGS2: YIELD, T10Y2Y: SPREAD });
  });

  it("is fitted by its differences", async () => {
    const path = write(lines("date,spread", DAYS.slice(0, 4), [0.25, 0, -0.5, 0.125]));
    expect([...(await readSeries(path, { values: "levels" })).returns]).toEqual([-0.25, -0.5, 0.625]);
  });

  it("passes through -99 basis points, which far from the series marks a missing value", async () => {
    const table = lines("date,bp", DAYS.slice(0, 6), [-97, -99, -95, 3, -99, 4]);
    expect((await read(table, { values: "levels" })).prices).toEqual([-97, -99, -95, 3, 4]);
  });
});

it("one negative price far from the others is skipped, with a note that names levels", async () => {
  const oil = walk("oil", 20);
  const { prices, notes } = await read(lines("date,close", DAYS, oil.with(70, -37.63)));
  expect(prices).toEqual(oil.toSpliced(70, 1));
  expect(notes).toMatch(/line 72: "-37.63".*--values levels/);
});
