import { describe, expect, it } from "vitest";
import { readSeries } from "../../src/files/series.js";
import { candles, DAY_TIMES, DAYS, lines, MINUTES, noise, pricesByAsset, walk } from "./market.js";
import { read, write } from "./samples.js";

const [A, B, C] = [walk("a", 50), walk("b", 52), walk("c", 130)];
const { open, high, low, volume } = candles(A);
const returnsOfA = A.map((price, row) => (row === 0 ? "" : price / A[row - 1] - 1));
const returnsOf = async (content, options) => [...(await readSeries(write(content), options)).returns];
const timesOf = ({ ticks }, name) => ticks.filter(({ asset }) => asset === name).map(({ time }) => time);
const interleave = (first, second) => first.flatMap((line, row) => [line, second[row]]);

describe("a column an asset", () => {
  const NAMES = [
    ["Large Cap", "Mid Cap", "Gold"],
    ["Large", "Mid", "Small"],
    ["Growth", "Value", "Size"],
    ["HD", "LOW", "OPEN"],
    ["FDX", "R", "PX"],
    ["High Yield", "Low Vol", "T. Rowe Price"],
    ["Bid Corp", "Ask Group", "Close Brothers"],
  ];

  it.each(NAMES)("is read from prices headed %s, %s and %s", async (...names) => {
    const file = await read(lines(`Date,${names}`, DAYS, A, B, C));
    expect(pricesByAsset(file)).toEqual({ [names[0]]: A, [names[1]]: B, [names[2]]: C });
  });

  it.each(NAMES)("is read from returns headed %s, %s and %s", async (...names) => {
    const columns = names.map((name) => noise(name, 0.01));
    const table = lines(`Date,${names}`, DAYS, ...columns);
    expect(await returnsOf(table, { asset: names[1], values: "log-returns" })).toEqual(columns[1]);
  });

  it("is not a candle when four prices keep a candle's order", async () => {
    const columns = [100, 140, 70, 104].map((start) => walk(`rank ${start}`, start, 0.003));
    expect((await read(lines("Date,W,X,Y,Z", DAYS, ...columns))).assets).toEqual([..."WXYZ"]);
    await expect(read(lines(null, DAYS, ...columns))).rejects.toThrow(/column 2, .*--price-column/);
  });

  it("counts a rate of interest among factor returns, which are simple and in percent", async () => {
    const market = noise("market", 1, 2);
    const rate = DAYS.map((_, row) => 0.016 + Math.floor(row / 21) / 1000);
    const table = lines(",Mkt-RF,SMB,RF", DAYS, market, noise("size", 0.5, 2), rate);
    expect((await read(table)).assets).toEqual(["Mkt-RF", "SMB", "RF"]);
    expect(await returnsOf(table, { asset: "Mkt-RF" })).toEqual(
      market.map((value) => Math.log1p(value / 100) + 0),
    );
  });

  it("may be listed by --price-column", async () => {
    const file = await read(lines("Date,Close,SPY,X", DAYS, A, B, C), { priceColumn: "Close,SPY" });
    expect(pricesByAsset(file)).toEqual({ Close: A, SPY: B });
  });

  it.each([
    ["Date,AA,Date,BB"],
    ["AA Date,AA Close,BB Date,BB Close"],
    ["AA,,BB,"],
    ["AA,,BB,\nDate,PX_LAST,Date,PX_LAST"],
  ])("keeps its own dates under %j", async (header) => {
    const file = await read(lines(header, DAYS.slice(30), A.slice(30), DAYS, B));
    expect(pricesByAsset(file)).toEqual({ AA: A.slice(30), BB: B });
    expect([timesOf(file, "AA"), timesOf(file, "BB")]).toEqual([DAY_TIMES.slice(30), DAY_TIMES]);
    expect(file.notes).toContain("no rows skipped");
  });

  it.each([
    [",AA,BB\nTimestamp,Trade Close,Trade Close"],
    ["Start Date,1/2/2023,\n,AA,BB\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST"],
    ["Currency,USD,EUR\nRIC,AA,BB\nDate,Close,Close"],
  ])("is named by the row of tickers in %j", async (header) => {
    expect(pricesByAsset(await read(lines(header, DAYS, A, B)))).toEqual({ AA: A, BB: B });
  });
});

describe("one asset's price is found", () => {
  const unadjusted = A.map((price, row) => (row < 40 ? 4 * price : price));
  it.each([
    ["beside its logarithm", lines("Date,Prices,Log price", DAYS, A, A.map(Math.log))],
    ["beside a logarithm that no header gives away", lines("Date,lp,SPX", DAYS, A.map(Math.log), A)],
    ["beside its returns", lines("Date,SPX,Return,Volume", DAYS, A, returnsOfA, volume)],
    ["as an adjusted close price", lines("Date,Close Price,Adjusted Closing Price", DAYS, unadjusted, A)],
    ["under single letters", lines("c,h,l,n,o,t", A, high, low, volume, open, MINUTES)],
    [
      "first of a candle in an unknown language",
      lines("Pvm,Päätös,Avaus,Ylin,Alin", DAYS, A, open, high, low),
    ],
    ["in a candle that starts with its low", lines(null, MINUTES, low, high, open, A, volume)],
    [
      "among trade ids",
      lines(
        null,
        A.map((_, row) => 4e8 + 3 * row),
        A,
        volume,
        MINUTES,
        "True",
      ),
    ],
    [
      "when one header covers date and time",
      lines(
        "Date,Open,Close",
        "2024-03-04",
        MINUTES.map((time) => new Date(time).toISOString().slice(11, 19)),
        open,
        A,
      ),
    ],
    [
      "where CRSP marks a quote by its sign",
      lines(
        "PERMNO,date,PRC",
        10001,
        DAYS,
        A.map((price, row) => (row % 7 ? price : -price)),
      ),
    ],
  ])("%s", async (_, content) => {
    expect((await read(content)).prices).toEqual(A);
  });

  it("beside another series, which the note names", async () => {
    const { prices, notes } = await read(lines("Date,Close,VIX", DAYS, A, C));
    expect(prices).toEqual(A);
    expect(notes).toContain('not read: "VIX"');
  });

  it("from quotes that give only the side that changed", async () => {
    const quotes = lines("time,bid,ask", MINUTES.slice(0, 4), [10, 11, "", ""], [12, "", 15, ""]);
    expect((await read(quotes)).prices).toEqual([11, 11.5, 13]);
  });

  it("among order-book events, of which only trades count", async () => {
    const events = interleave(lines(null, MINUTES, "A", C), lines(null, MINUTES, "T", A));
    const { prices, notes } = await read(["ts_event,action,price", ...events]);
    expect(prices).toEqual(A);
    expect(notes).toContain("90 rows not marked as a trade");
  });

  it.each([
    ["Date,Close", ["201011", "201012", "201101"]],
    ["Date,Close", ["2010M11", "2010M12", "2011M01"]],
    ["Year,Month,SPX", ["2010,11", "2010,12", "2011,1"]],
  ])("by the month under %s, from %j", async (header, months) => {
    const { times } = await read(lines(header, months, A.slice(0, 3)));
    expect(times()).toEqual(["2010-11-01T00:00", "2010-12-01T00:00", "2011-01-01T00:00"]);
  });
});

describe("--asset", () => {
  it("takes the column of that name, and never lends its name to another", async () => {
    const table = lines("Date,Price,Gold", DAYS, A, C);
    expect((await read(table, { asset: "Gold" })).prices).toEqual(C);
    await expect(read(table, { asset: "Gold", priceColumn: "Price" })).rejects.toThrow(
      '--asset "Gold" is another column',
    );
  });

  it("names a candle's asset LOW without reading its low", async () => {
    const file = await read(lines("Date,Open,High,Low,Close", DAYS, open, high, low, A), { asset: "LOW" });
    expect(pricesByAsset(file)).toEqual({ LOW: A });
  });
});

describe("two instruments in one column", () => {
  const [near, far] = [walk("near", 5000, 0.0003), walk("far", 5050, 0.0003)];
  const rows = (first, second) => [
    lines(null, MINUTES, first, near),
    lines(
      null,
      MINUTES.map((time) => time + second),
      4102,
      far,
    ),
  ];

  it("are told apart by instrument_id", async () => {
    const file = await read(["time,instrument_id,close", ...interleave(...rows(4101, 0))]);
    expect(pricesByAsset(file)).toEqual({ 4101: near, 4102: far });
  });

  it.each([
    ["in turn", interleave(...rows(4101, 0))],
    ["at times of their own", interleave(...rows(4101, 1234))],
    ["one after the other", rows(4101, 0).flat()],
  ])("under another header are refused when they come %s", async (_, content) => {
    const table = ["time,token,price", ...content];
    await expect(read(table)).rejects.toThrow("--asset-column");
    expect(pricesByAsset(await read(table, { assetColumn: "token" }))).toEqual({ 4101: near, 4102: far });
  });

  it("with nothing to tell them apart are refused for how they move", async () => {
    const table = [
      "time,price",
      ...interleave(
        lines(null, MINUTES, A),
        lines(
          null,
          MINUTES.map((time) => time + 777),
          C,
        ),
      ),
    ];
    await expect(read(table)).rejects.toThrow(/does not move like a price.*--values prices/);
    expect((await read(table, { values: "prices" })).count).toBe(180);
  });
});

describe("tables one below another", () => {
  const [first, second] = [lines("Date,Close", DAYS, A), lines("Date,Close", DAYS, B)];

  it("are chosen by --table", async () => {
    const content = [...first, "", "Equal weights", ...second];
    await expect(read(content)).rejects.toThrow(/second table starts on line 94.*--table/);
    expect((await read(content, { table: 1 })).prices).toEqual(A);
    expect((await read(content, { table: 2 })).prices).toEqual(B);
  });

  it("are one when the second carries on from the first", async () => {
    expect((await read(first.toSpliced(40, 0, first[0]))).prices).toEqual(A);
  });
});

describe("returns", () => {
  it.each([
    ["minutes in percent", MINUTES, 0.03, 100],
    ["minutes as fractions", MINUTES, 0.0005, 1],
    ["days in percent", DAYS, 1, 100],
    ["days as fractions", DAYS, 0.03, 1],
  ])("of %s are told by their size for that spacing", async (_, times, size, unit) => {
    const values = noise("returns", size, 7);
    expect(await returnsOf(lines("time,return", times, values))).toEqual(values.map((value) => value / unit));
  });

  it("are simple under CRSP's header", async () => {
    const values = noise("crsp", 0.02);
    expect(await returnsOf(lines("PERMNO,date,RET", 10001, DAYS, values))).toEqual(values.map(Math.log1p));
  });
});

describe("a file is refused, with what settles it, for", () => {
  const seconds = DAYS.map((_, row) => 34_200.0042 + 60 * row);
  it.each([
    ["logarithms alone", lines("Date,Log price", DAYS, A.map(Math.log)), /logarithms.*--values levels/],
    [
      "returns of either unit",
      lines("Date,return", DAYS, noise("r", 0.08)),
      /--values log-returns or --values log-percent/,
    ],
    [
      "percentages of either kind",
      lines("Date,Food,Beer", DAYS, noise("f", 1), noise("b", 1)),
      /--values simple-percent/,
    ],
    [
      "gross returns",
      lines(
        "Date,AA",
        DAYS,
        noise("g", 0.01).map((value) => 1 + value),
      ),
      /gross returns/,
    ],
    ["prices among returns", lines("Date,AA,BB", DAYS, A, noise("n", 0.01)), /"AA".*"BB".*--price-column/],
    ["seconds after midnight", lines(null, seconds, A), /seconds after midnight/],
    ["updates to a book", lines("time,is_snapshot,price", MINUTES, "false", A), /order-book events/],
  ])("%s", async (_, content, message) => {
    await expect(read(content)).rejects.toThrow(message);
  });
});

describe("a jump", () => {
  const scaled = (from, to, factor) =>
    A.map((price, row) => (row >= from && row < to ? price * factor : price));

  it("is named by its line and date, in either order of rows", async () => {
    const [header, ...rows] = lines("Date,Close", DAYS, scaled(0, 50, 4));
    expect((await read([header, ...rows])).notes).toMatch(/line 52 \(2023-03-13\): .* a 4-for-1 split/);
    expect((await read([header, ...rows.reverse()])).notes).toMatch(
      /line 41 \(2023-03-13\): .* a 4-for-1 split/,
    );
  });

  it("of 100 times is called a change of unit", async () => {
    const { notes } = await read(lines("Date,Close", DAYS, scaled(60, 63, 0.01)));
    expect(notes).toMatch(/line 62 .*change of unit, by 100 times/);
    expect(notes).toMatch(/line 65 .*change of unit, by 100 times/);
  });

  it("is not seen in a crash of a quarter", async () => {
    expect((await read(lines("Date,Close", DAYS, scaled(50, 90, 0.75)))).notes).not.toContain("goes from");
  });
});
