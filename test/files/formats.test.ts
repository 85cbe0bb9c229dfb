import { strToU8, zipSync } from "fflate";
import { parquetWriteBuffer } from "hyparquet-writer";
import { describe, expect, it } from "vitest";
import { candles, DAY_TIMES, DAYS, lines, MINUTES, pricesByAsset, walk } from "./market.js";
import { read } from "./samples.js";

const [A, B] = [walk("a", 50), walk("b", 130)];
const { open, high, low, volume } = candles(A);
const csv = (prices) => lines("date,close", DAYS, prices).join("\n");
const zip = (files, options) =>
  Buffer.from(
    zipSync(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, strToU8(text)])), options),
  );

describe("a zip archive", () => {
  it("is read from its one table, whatever lies beside it", async () => {
    const archive = zip({ "__MACOSX/._a.csv": "\0\0", "a.csv": csv(A), "a.txt": "Gap of 60s found" });
    expect(pricesByAsset(await read(archive, {}, "acme.zip"))).toEqual({ acme: A });
  });

  it("with several asks which", async () => {
    const archive = zip({ "2024/a.csv": csv(A), "2024/b.csv": csv(B) });
    await expect(read(archive)).rejects.toThrow('of "2024/a.csv", "2024/b.csv"; name it with --sheet');
    expect(pricesByAsset(await read(archive, { sheet: "b.csv" }))).toEqual({ b: B });
  });

  const stating = (size) => {
    const archive = zip({ "a.csv": csv(A) });
    archive.writeUInt32LE(size, archive.indexOf("PK\x01\x02") + 24);
    return archive;
  };

  it("is refused if it says that it unpacks beyond the limit, or unpacks beyond what it says", async () => {
    await expect(read(stating(2 ** 30 + 1))).rejects.toThrow("limit of 1 GiB");
    await expect(read(stating(100))).rejects.toThrow("too many bytes");
  });

  it("is refused if it is cut short, or a digit in it has changed", async () => {
    const archive = zip({ "a.csv": csv(A) }, { level: 0 });
    await expect(read(archive.subarray(0, 500))).rejects.toThrow("zip archive cannot be read");
    archive.write("9", archive.indexOf(`,${A[5]}`) + 1);
    await expect(read(archive)).rejects.toThrow("checksum");
  });
});

describe("a workbook", () => {
  const STRINGS = ["Date", "Close", "Time", "Return %"];
  const [DATE, CLOCK, PERCENT] = [1, 2, 3];
  const cell = (value, reference) => {
    if (value === null) return "";
    if (STRINGS.includes(value)) return `<c r="${reference}" t="s"><v>${STRINGS.indexOf(value)}</v></c>`;
    if (typeof value === "string") return `<c r="${reference}" t="inlineStr"><is><t>${value}</t></is></c>`;
    const [number, style = 0] = [value].flat();
    return `<c r="${reference}" s="${style}"><f>1+1</f><v>${number}</v></c>`;
  };
  const sheet = (rows) =>
    rows
      .map((cells, at) =>
        cells.length === 0
          ? ""
          : `<row r="${at + 1}">${cells.map((value, column) => cell(value, "ABCDEF"[column] + (at + 1))).join("")}</row>`,
      )
      .join("");
  const workbook = (sheets, properties = "") => {
    const names = Object.keys(sheets);
    return zip({
      "xl/workbook.xml": `<workbook xmlns:r="r"><workbookPr ${properties}/><sheets>${names.map((name, at) => `<sheet name="${name}" r:id="r${at}"/>`).join("")}</sheets></workbook>`,
      "xl/_rels/workbook.xml.rels": `<Relationships>${names.map((_, at) => `<Relationship Id="r${at}" Target="worksheets/${at}.xml"/>`).join("")}</Relationships>`,
      "xl/sharedStrings.xml": `<sst>${STRINGS.map((text) => `<si><r><t>${text[0]}</t></r><r><t>${text.slice(1)}</t></r></si>`).join("")}</sst>`,
      "xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="hh:mm:ss"/></numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs>${[0, 14, 164, 10].map((id) => `<xf numFmtId="${id}"/>`).join("")}</cellXfs></styleSheet>`,
      ...Object.fromEntries(
        names.map((name, at) => [
          `xl/worksheets/${at}.xml`,
          `<worksheet><sheetData>${sheet(sheets[name])}</sheetData></worksheet>`,
        ]),
      ),
    });
  };
  const day = (row) => [DAY_TIMES[row] / 86_400_000 + 25_569, DATE];
  const table = (prices) => [["Date", "Close"], ...prices.map((price, row) => [day(row), price])];

  it("is read from the sheet that holds a table, and names rows as the sheet does", async () => {
    const data = [["Acme &amp; Co"], [], [], ...table(A.with(3, "#N/A")).map((cells) => [null, ...cells])];
    const file = await read(workbook({ Notes: [["Made on", day(0)]], Data: data }));
    expect(file.prices).toEqual(A.toSpliced(3, 1));
    expect(file.ticks.at(-1).time).toBe(DAY_TIMES.at(-1));
    expect(file.notes).toMatch(/sheet "Data".*\(row 8: "#N\/A"\)/s);
  });

  it("with several tables asks which", async () => {
    const content = workbook({ AA: table(A), BB: table(B) });
    await expect(read(content)).rejects.toThrow('of "AA", "BB"; name it with --sheet');
    expect(pricesByAsset(await read(content, { sheet: "2" }))).toEqual({ BB: B });
  });

  it("counts days from 1904 if it says so, and joins a time of day", async () => {
    const rows = [
      ["Date", "Time", "Close"],
      [[43_904, DATE], [0.604224537037037, CLOCK], 5.5],
    ];
    expect((await read(workbook({ Data: rows }, 'date1904="1"'))).times()).toEqual(["2024-03-15T14:30:05"]);
  });

  it("takes a cell shown as 2% for 2%, not for 0.02%", async () => {
    const rows = [
      ["Date", "Return %"],
      [day(0), [0.02, PERCENT]],
      [day(1), [-0.5, PERCENT]],
    ];
    expect((await read(workbook({ Data: rows }))).prices).toEqual([
      100,
      expect.closeTo(102),
      expect.closeTo(51),
    ]);
  });

  it("fills in a header that is merged over its tickers", async () => {
    const header = [
      ["Price", "Close", null, "Open"],
      ["Ticker", "AA", "BB", "AA", "BB"],
    ];
    const rows = A.map((price, row) => [day(row), price, B[row], open[row], B[row] + 1]);
    expect(pricesByAsset(await read(workbook({ Data: [...header, ...rows] })))).toEqual({ AA: A, BB: B });
  });
});

describe("a Parquet file", () => {
  const parquet = (options = {}) =>
    Buffer.from(
      parquetWriteBuffer({
        columnData: [
          { name: "time", data: MINUTES.map((time) => new Date(time)), type: "TIMESTAMP" },
          { name: "symbol", data: A.map(() => 'A, "B"'), type: "STRING" },
          { name: "close", data: A.with(3, null), type: "DOUBLE" },
        ],
        ...options,
      }),
    );

  it.each([
    ["in one page", {}],
    ["in many pages and row groups", { rowGroupSize: 40, pageSize: 64 }],
  ])("is read %s", async (_, options) => {
    const file = await read(parquet(options));
    expect(pricesByAsset(file)).toEqual({ 'A, "B"': A.toSpliced(3, 1) });
    expect(file.ticks.map(({ time }) => time)).toEqual(MINUTES.toSpliced(3, 1));
    expect(file.notes).toContain("with a missing value (row 4");
  });

  it("keeps the local dates of a pandas index", async () => {
    const columnData = [
      { name: "close", data: [5.5, 6.5], type: "DOUBLE" },
      {
        name: "Date",
        data: [new Date("2024-03-13T15:00Z"), new Date("2024-03-14T15:00Z")],
        type: "TIMESTAMP",
      },
    ];
    const value = JSON.stringify({ columns: [{ field_name: "Date", metadata: { timezone: "Asia/Tokyo" } }] });
    const { times } = await read(parquet({ columnData, kvMetadata: [{ key: "pandas", value }] }));
    expect(times()).toEqual(["2024-03-14T00:00", "2024-03-15T00:00"]);
  });

  it("is refused if it is cut short", async () => {
    await expect(read(parquet().subarray(0, 600))).rejects.toThrow("Parquet file cannot be read");
  });
});

describe("JSON is read from", () => {
  const arrays = A.map((close, row) => [DAY_TIMES[row], open[row], high[row], low[row], close, volume[row]]);
  const bars = arrays.map(([t, o, h, l, c, v]) => ({ c, h, l, o, t, v }));
  const byTime = (values) => Object.fromEntries(DAY_TIMES.map((time, row) => [time, values[row]]));
  const seconds = DAY_TIMES.map((time) => time / 1000);

  it.each([
    ["arrays of candles", arrays],
    ["arrays under a header", [["Date", "Open", "High", "Low", "Close", "Volume"], ...arrays]],
    ["rows in an envelope", { status: "OK", errors: [], results: bars }],
    [
      "rows with nested fields",
      { candles: bars.map(({ t, o, h, l, c }) => ({ time: t, mid: { o, h, l, c } })) },
    ],
    ["an object a column", { Open: byTime(open), Close: byTime(A) }],
    [
      "an object a date",
      {
        series: Object.fromEntries(
          DAYS.map((day, row) => [day, { "1. open": `${open[row]}`, "4. close": `${A[row]}` }]),
        ),
      },
    ],
    [
      "names, an index and data",
      { columns: ["Open", "Close"], index: DAY_TIMES, data: A.map((close, row) => [open[row], close]) },
    ],
    [
      "an array a column",
      { chart: { result: [{ timestamp: seconds, indicators: { quote: [{ open, close: A }] } }] } },
    ],
    [
      "the list called prices",
      { total_volumes: arrays.map((row) => [row[0], row[5]]), prices: arrays.map((row) => [row[0], row[4]]) },
    ],
  ])("%s", async (_, document) => {
    const { prices, ticks } = await read(JSON.stringify(document));
    expect(prices).toEqual(A);
    expect(ticks.map(({ time }) => time)).toEqual(DAY_TIMES);
  });

  it("Python, whose NaN is a missing value", async () => {
    const text = JSON.stringify({ date: DAYS, close: A.with(3, null) }).replace("null", "NaN");
    expect((await read(text)).prices).toEqual(A.toSpliced(3, 1));
  });

  it("a recording's tickers, unless it has trades", async () => {
    const message = (type, price, row) => JSON.stringify({ type, product_id: "A", price, time: DAYS[row] });
    const tickers = A.map((price, row) => message("ticker", price, row));
    const options = { feed: { format: "coinbase" } };
    expect((await read(tickers, options)).prices).toEqual(A);
    expect((await read([...tickers, message("match", 7, 0)], options)).prices).toEqual([7]);
  });

  it("a list for each symbol", async () => {
    const rows = (prices) => prices.map((close, row) => ({ date: DAYS[row], close }));
    const file = await read(JSON.stringify({ bars: { AA: rows(A), BB: rows(B) } }, null, 1));
    expect(pricesByAsset(file)).toEqual({ AA: A, BB: B });
  });

  it("paths, in which positions count from 0", async () => {
    expect((await read(JSON.stringify(arrays), { timeColumn: "0", priceColumn: "1" })).prices).toEqual(open);
    const nested = bars.map(({ t, o }) => JSON.stringify({ at: t, fills: [{ px: o }] }));
    expect((await read(nested, { timeColumn: "at", priceColumn: "fills.0.px" })).prices).toEqual(open);
  });

  it("the list that --table picks, of two that nothing tells apart", async () => {
    const document = JSON.stringify({ spot: arrays, forward: B.map((price, row) => [DAYS[row], price]) });
    await expect(read(document)).rejects.toThrow('1 ("spot"), 2 ("forward"); choose one with --table');
    expect((await read(document, { table: 2 })).prices).toEqual(B);
  });
});
