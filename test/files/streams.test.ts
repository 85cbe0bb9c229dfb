import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readSeries } from "../../src/files/series.js";
import { readRows } from "../../src/files/table/rows.js";
import { inferSpacing } from "../../src/files/time/spacing.js";
import { DAY, HOUR, MINUTE, SECOND } from "../../src/market/duration.js";
import { seededRandom } from "../../src/numerics/random.js";
import { readPanel } from "../support/panel.js";
import { dataFile, describeWithData } from "../support/shared-data.js";
import { read, readPath, write } from "./samples.js";

const START = 1_700_000_000;
const ticks = (count) =>
  Array.from({ length: count }, (_, index) => `${START + 60 * index},${100.5 + index}`);
const counted = (count) => Array.from({ length: count }, (_, index) => 100.5 + index);
const dated = (header, values) => [
  `date,${header}`,
  ...values.map((value, index) => `2024-01-${10 + index},${value}`),
];

describe("row order", () => {
  it("is reversed for a newest-first file too large to hold", async () => {
    const { prices, count } = await read(ticks(160_000).reverse());
    expect(count).toBe(160_000);
    expect(prices.findIndex((price, index) => price !== 100.5 + index)).toBe(-1);
    expect(prices).toHaveLength(160_000);
  });

  it("is reversed among newest-first ticks that share a time", async () => {
    const lines = ["time,price", `${START + 9},4`, `${START + 5},3`, `${START + 5},2`, `${START},1`];
    expect((await read(lines)).prices).toEqual([1, 2, 3, 4]);
  });

  it("is restored when two exports were joined the wrong way round", async () => {
    const { prices, notes } = await read([...ticks(100).slice(60), ...ticks(60)]);
    expect(prices).toEqual(counted(100));
    expect(notes).toContain("rows unsorted");
  });

  it("is kept for a late tick and a far-future one, which the engine judges", async () => {
    const { prices, notes } = await read(
      ticks(100)
        .toSpliced(10, 0, `${2 * START},7`)
        .toSpliced(50, 0, `${START},8`),
    );
    expect([prices[10], prices[50]]).toEqual([7, 8]);
    expect(notes).toContain("2 values out of time order");
  });

  it("is judged for each asset, so that one may follow another", async () => {
    const lines = [
      "time,price,symbol",
      ...["A", "B"].flatMap((asset) => ticks(20).map((row) => `${row},${asset}`)),
    ];
    expect((await read(lines)).prices).toEqual([...counted(20), ...counted(20)]);
  });
});

describe("the inferred bar", () => {
  const random = seededRandom("steps");
  const repeat = (...steps) => Array.from({ length: 1000 }, (_, index) => steps[index % steps.length]);
  const poisson = (mean, resolution) =>
    repeat(0).map(() => resolution * Math.round((-mean * Math.log(random())) / resolution));

  it.each([
    ["weekdays", repeat(DAY, DAY, DAY, DAY, 3 * DAY), DAY],
    ["closes at a local hour", repeat(DAY, DAY - HOUR, DAY + HOUR), DAY],
    ["months", repeat(31 * DAY, 28 * DAY), DAY],
    ["five-minute bars with nights", repeat(...Array(77).fill(5 * MINUTE), 17.5 * HOUR), 5 * MINUTE],
    ["hourly bars with a short last one", repeat(...Array(5).fill(HOUR), 30 * MINUTE, 18.5 * HOUR), HOUR],
    ["thin minute bars", repeat(MINUTE, 3 * MINUTE, MINUTE, 2 * MINUTE, 7 * MINUTE), MINUTE],
    ["one-second bars", repeat(SECOND), SECOND],
    ["a poll every minute or so", repeat(59_900, 60_140, 60_020, 59_940), MINUTE],
    ["a trade every two seconds", poisson(2 * SECOND, 1), 10 * SECOND],
    ["the same, stamped to the second", poisson(2 * SECOND, SECOND), 10 * SECOND],
    ["a trade a minute", poisson(MINUTE, 1), 5 * MINUTE],
    ["one row", [], DAY],
  ])("suits %s", (_, steps, bar) => {
    expect(inferSpacing(steps)).toBe(bar);
  });
});

describe("JSON", () => {
  const messages = [1, 2].map((price) => ({ asset: "A", time: START + price, price }));

  it("lines are read as the service reads them, and bad ones are counted", async () => {
    const { prices, notes } = await read([
      JSON.stringify(messages[0]),
      '{"asset":',
      "",
      JSON.stringify(messages[1]),
    ]);
    expect(prices).toEqual([1, 2]);
    expect(notes).toContain("skipped 1 message as malformed (line 2");
  });

  it("may be one array, with fields whose names say what they are", async () => {
    expect((await read(JSON.stringify(messages, null, 2))).prices).toEqual([1, 2]);
    const records = await read('[{"Date":"2024-01-02","Open":1,"Close":2}]', {}, "acme.json");
    expect(records.ticks).toEqual([{ asset: "acme", time: Date.UTC(2024, 0, 2), price: 2 }]);
  });

  it("from an exchange needs its format named", async () => {
    const lines = [`{"e":"trade","s":"BTCUSDT","t":12,"p":"5.5","T":${START}000}`];
    await expect(read(lines)).rejects.toThrow("--feed");
    expect((await read(lines, { feed: { format: "binance" } })).ticks).toEqual([
      { asset: "BTCUSDT", time: 1000 * START, price: 5.5 },
    ]);
  });
});

describe("a series", () => {
  const returnsOf = async (lines, options) => [...(await readSeries(write(lines), options)).returns];

  it("has exactly the row-to-row log returns, across a missing row", async () => {
    expect(await returnsOf(dated("close", [100, 101.5, "NA", 99.25]))).toEqual([
      Math.log(101.5 / 100),
      Math.log(99.25 / 101.5),
    ]);
  });

  it("takes the last row of a repeated date, but every tick of a repeated time", async () => {
    expect(await returnsOf([...dated("close", [100, 300]), "2024-01-11,200"])).toEqual([Math.LN2]);
    expect(await returnsOf(["time,price", `${START},1`, `${START},2`, `${START},4`])).toEqual([
      Math.LN2,
      Math.LN2,
    ]);
  });

  it.each([
    ["return", [0.01, -0.02, 0.005], (value) => value],
    ["acme", [0.01, "0.02-", -0.005], (_, index) => [0.01, -0.02, -0.005][index]],
    ["simple_return", [0.01, -0.02, 0.005], Math.log1p],
    ["log return (%)", [0.01, -0.02, 0.005], (value) => value / 100],
    ["Rendite", [1.1, -0.7, 0.4], (value) => value / 100],
    ["Change %", ["1.1%", "−0.7%", "(0.4%)"], (_, index) => Math.log1p([1.1, -0.7, -0.4][index] / 100)],
  ])("keeps every return of a column headed %s", async (header, values, toLog) => {
    expect(await returnsOf(dated(header, values))).toEqual(values.map(toLog));
  });

  it("of returns is replayed as an index that starts a bar early", async () => {
    const { prices, times, notes } = await read(dated("ret", [0.1, -0.5]), { values: "simple-returns" });
    expect(prices).toEqual([100, expect.closeTo(110, 10), expect.closeTo(55, 10)]);
    expect(times()[0]).toBe("2024-01-09T00:00");
    expect(notes).toContain('simple returns from "ret"');
  });

  it("reads covariates by name, from their first value on, repeating the last through a gap", async () => {
    const path = write(dated("VIX,range", [",0.5", "20,0.25", "NA,0.75", "-3,0.125"]));
    const { prices, covariates } = await readSeries(path, { covariates: ["vix"] });
    expect([...prices]).toEqual([0.25, 0.75, 0.125]);
    expect([...covariates[0]]).toEqual([20, 20, -3]);
    await expect(readSeries(path, { covariates: ["oil"] })).rejects.toThrow(
      /covariate "oil" is not one of the columns/,
    );
  });

  it("asks which asset of several is meant", async () => {
    await expect(returnsOf(dated("AA,BB", ["1.5,2.5", "1.6,2.4"]))).rejects.toThrow(
      /2 assets \(AA, BB\).*--asset/,
    );
  });
});

describe("a panel", () => {
  it.each([
    ["a column an asset", dated("LOW,OPEN,T", ["1.5,,7", "2.5,3.5,8"])],
    [
      "a symbol column",
      [
        "date,symbol,close",
        "2024-01-10,LOW,1.5",
        "2024-01-11,LOW,2.5",
        "2024-01-11,OPEN,3.5",
        "2024-01-10,T,7",
        "2024-01-11,T,8",
      ],
    ],
  ])("is read from %s, with NaN before a listing", async (_, lines) => {
    const { assets, prices, times } = await readPanel(write(lines));
    const byAsset = Object.fromEntries(assets.map((asset, index) => [asset, [...prices[index]]]));
    expect(byAsset).toEqual({ LOW: [1.5, 2.5], OPEN: [Number.NaN, 3.5], T: [7, 8] });
    expect([...times]).toEqual([Date.UTC(2024, 0, 10), Date.UTC(2024, 0, 11)]);
  });

  it("is refused when two columns have one name", async () => {
    await expect(readPanel(write(dated("AA,BB,AA", ["1.5,2.5,3.5"])))).rejects.toThrow(
      'two columns are both "AA"',
    );
  });
});

describe("any input", () => {
  it("is split into the same cells and lines wherever its chunks end", async () => {
    const cell = fc.string({ unit: fc.constantFrom("a", "1", ",", '"', "\n"), maxLength: 4 });
    const property = fc.asyncProperty(
      fc.array(fc.array(cell, { minLength: 1 })),
      fc.integer({ min: 1, max: 5 }),
      async (table, size) => {
        const records = table.map((cells) =>
          cells.map((text) => (/[,"\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text)).join(),
        );
        const lines = records.flatMap((record) => record.split("\n"));
        const chunks = lines.flatMap((_, at) =>
          at % size ? [] : `${lines.slice(at, at + size).join("\n")}\n`,
        );
        const rows = [];
        for await (const batch of readRows(chunks, ",")) rows.push(...batch);
        const lineOf = (index) => 1 + records.slice(0, index).flatMap((record) => record.split("\n")).length;
        expect(rows).toEqual(table.map((cells, index) => ({ line: lineOf(index), cells })));
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 100 });
  });

  it("gives finite ticks or an InputError", async () => {
    const pieces = [
      "date",
      "close",
      "return",
      "symbol",
      "Ticker",
      "2024-01-02",
      "01/02/03",
      "9:30",
      "1700000000",
      "45000",
      "1.5",
      "-2",
      "1e999",
      "0",
    ];
    const cell = fc.constantFrom(...pieces, "", '"', "{", "[", "é", "\0", "NA", "5%");
    const file = fc.tuple(
      fc.array(fc.array(cell, { maxLength: 5 }), { maxLength: 6 }),
      fc.constantFrom(",", ";", " "),
    );
    const property = fc.asyncProperty(file, async ([table, separator]) => {
      const result = await read(table.map((cells) => cells.join(separator))).catch((error) => error);
      if (result instanceof Error) return void expect(result.name, result.stack).toBe("InputError");
      expect(result.prices.every((price) => price > 0 && price < Number.POSITIVE_INFINITY)).toBe(true);
      expect(result.times()).toHaveLength(result.count);
    });
    await fc.assert(property, { seed: 2, numRuns: Number(process.env.RUNS ?? 300) });
  });
});

describeWithData("vendors' exports", () => {
  // The number of prices, the first day, the bar, and the column of the close from 0.
  const expected = {
    "binance-futures-klines-header-ms.csv": [199, "2024-04-01", MINUTE, 4],
    "binance-spot-klines-noheader-ms.csv": [200, "2021-10-01", HOUR, 4],
    "bitcoincharts-trades.csv": [200, "2011-09-13", DAY, 1],
    "cryptodatadownload.csv": [198, "2022-09-14", DAY, 6],
    "fred-dot-missing.csv": [190, "2015-05-29", DAY, 1],
    "histdata-ascii-m1.csv": [200, "2018-01-01", MINUTE, 4],
    "investing-month-names.csv": [199, "2018-04-11", DAY, 1],
    "investing-us-dates.csv": [199, "2022-11-01", DAY, 1],
    "metatrader4-m1.csv": [200, "2022-08-15", MINUTE, 5],
    "nasdaq-com.csv": [199, "2019-05-16", DAY, 1],
    "ninjatrader-minute.csv": [200, "2011-03-01", MINUTE, 4],
    "stooq-en.csv": [199, "1789-05-01", DAY, 4],
    "yahoo-classic-null-rows.csv": [188, "1965-01-05", DAY, 5],
    "yfinance-3-line-header.csv": [197, "2017-01-03", DAY, 1],
  };

  it.each(Object.entries(expected))(
    "%s is read with no flags",
    async (name, [count, firstDay, spacing, column]) => {
      const path = dataFile(`vendor/${name}`);
      const file = await readPath(path);
      expect([file.count, file.times()[0].slice(0, 10), file.spacing]).toEqual([count, firstDay, spacing]);
      const lastRow = readFileSync(path, "utf8").trim().split("\n").at(-1);
      const lastPrice = Number(lastRow.match(/"[^"]*"|[^,;]+/g)[column].replace(/["$,]/g, ""));
      expect(file.notes.includes("newest first") ? file.prices[0] : file.prices.at(-1)).toBe(lastPrice);
    },
  );
});
