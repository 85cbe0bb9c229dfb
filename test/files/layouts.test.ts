import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { read } from "./samples.js";

const DAYS = ["2024-01-12", "2024-01-15", "2024-01-16", "2024-01-17"];
const PRICES = [1001.5, 998.25, 1003.75, 1010.5];
const rows = (format) => DAYS.map((day, index) => format(day, PRICES[index], index));
const plain = rows((day, price) => `${day},${price}`);
const text = `date,close\n${plain.join("\n")}\n`;
const commas = (price) => String(price).replace(".", ",");
const candle = (price, index) => [price + (index % 2 ? 2 : -2), price + 3, price - 3, price];
const bytes = (hex, rest) => Buffer.concat([Buffer.from(hex, "hex"), Buffer.from(rest)]);
const withDecoy = rows((day, price) => `${day},${price + 1},${price}`);

describe("the same four prices are read from a file with", () => {
  it.each([
    ["a UTF-8 byte-order mark", `\ufeff${text}`],
    ["UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
    ["big-endian UTF-16", Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
    ["UTF-16 and no mark", Buffer.from(text, "utf16le")],
    ["Windows-1252", Buffer.from(["Date,Premier,Clôture", ...withDecoy].join("\n"), "latin1")],
    ["Chinese headers in GBK", bytes("c8d5c6da2cbfaac5cc2ccad5c5cc0a", withDecoy.join("\n"))],
    ["Russian headers in Windows-1251", bytes("c4e0f2e02c782cc7e0eaf0fbf2e8e50a", withDecoy.join("\n"))],
    ["a counter called t", ["date,t,acme", ...rows((day, price, index) => `${day},${100 + index},${price}`)]],
    ["full-width digits", text.replace(/\d/g, (digit) => String.fromCharCode(0xff10 + Number(digit)))],
    [
      "quotes and a last price of zero",
      ["date,bid,ask,last", ...rows((day, price) => `${day},${price - 1},${price + 1},0`)],
    ],
    ["gzip", gzipSync(text)],
    ["Windows line ends", text.replaceAll("\n", "\r\n")],
    ["old Mac line ends", text.replaceAll("\n", "\r")],
    ["blank lines and no last line end", `\n${text.replaceAll("\n", "\n\n")},,`],
    ["tabs", text.replaceAll(",", "\t")],
    ["bars", text.replaceAll(",", " | ")],
    ["aligned columns", text.replaceAll(",", "    ")],
    ["a separator after every row", text.replaceAll("\n", ",\n")],
    [
      "semicolons and decimal commas",
      ["sep=;", "Datum;Kurs", ...rows((day, price) => `${day};${commas(price)}`)],
    ],
    ["quoted decimal commas", ["date,close", ...rows((day, price) => `${day},"${commas(price)}"`)]],
    [
      "German grouping",
      rows((day, price) => `${day};${price.toLocaleString("de-DE", { style: "currency", currency: "EUR" })}`),
    ],
    ["French grouping", rows((day, price) => `${day};${price.toLocaleString("fr-FR")}`)],
    ["Swiss grouping", rows((day, price) => `${day};CHF ${price.toLocaleString("de-CH")}`)],
    [
      "dollars and thousands",
      ["Date, Close/Last", ...rows((day, price) => `${day}, "$${price.toLocaleString("en-US")}"`)],
    ],
    ["scientific notation", rows((day, price) => `${day},${price.toExponential()}`)],
    ["no header", plain],
    ["no header and candles", rows((day, price, index) => [day, ...candle(price, index), 5000].join())],
    ["no header, a symbol and sizes", rows((day, price, index) => `ACME,${day},${price},${10 ** index}`)],
    ["no header and quotes", rows((day, price) => `${day},${price - 0.25},${price + 0.25},0`)],
    [
      "headers in an unknown language",
      ["a1,b1,c1,d1,e1", ...rows((day, price, index) => [day, ...candle(price, index)].join())],
    ],
    ["Japanese headers", ["日付,始値,終値", ...withDecoy]],
    ["Polish headers", ["Data,Otwarcie,Zamkniecie", ...withDecoy]],
    ["headers in angle brackets", ["<DATE>,<OPEN>,<CLOSE>", ...withDecoy]],
    ["a previous close", ["Date,Prev Close,Closing Price (USD)", ...withDecoy]],
    ["an adjusted close", ["Date,Close,Adj Close", ...withDecoy]],
    [
      "bid and ask",
      ["time,bid_size,bid,ask", ...rows((day, price) => `${day},7,${price - 0.5},${price + 0.5}`)],
    ],
    [
      "title rows and a footer",
      ['"Acme, Inc." daily', "Exported,2024-02-01", "Rows,4", "", "date,close", ...plain, "Total,4014"],
    ],
    ["a title and no header", ["Prices of Acme, daily", ...plain]],
    ["a row of units", ["Date,Open,Close", ",USD,USD", ...withDecoy]],
    [
      "an index column from pandas",
      [",date,acme", ...rows((day, price, index) => `${index},${day},${price}`)],
    ],
    ["row names from R", ['"date" "acme"', ...rows((day, price, index) => `"${index + 1}" ${day} ${price}`)]],
    ["dates as R's row names", ["Open,Close", ...withDecoy]],
    ["a note over two lines", ["date,note,close", ...rows((day, price) => `${day},"a,\n""b""",${price}`)]],
    ["the newest row first", ["date,close", ...plain.toReversed()]],
    [
      "year, month and day apart",
      ["Year,Month,Day,Close", ...rows((day, price) => `${day.replaceAll("-", ",")},${price}`)],
    ],
    [
      "a volume as large as an epoch",
      ["volume,date,close", ...rows((day, price, index) => `${1.7e9 + index},${day},${price}`)],
    ],
  ])("%s", async (_, content) => {
    const file = await read(content);
    expect(file.prices).toEqual(PRICES);
    expect(file.times()).toEqual(DAYS.map((day) => `${day}T00:00`));
  });
});

describe("the asset", () => {
  const tickers = [
    "Price,Close,Close,Open,Open",
    "Ticker,AA,7203,AA,7203",
    "Date,,,,",
    ...rows((day, price) => `${day},${price},${2 * price},1,1`),
  ];
  const long = [
    "date,Ticker,close",
    ...rows((day, price) => `${day},BTC/USD,${price}\n${day},__proto__,${2 * price}`),
  ];

  it("is the file's name, unless --asset gives one", async () => {
    expect((await read(text, {}, "BRK.B.csv")).assets).toEqual(["BRK.B"]);
    expect((await read(text, { asset: "Acme" })).assets).toEqual(["Acme"]);
  });

  it("comes from a row of tickers, a symbol column or a column each", async () => {
    expect((await read(tickers)).assets).toEqual(["AA", "7203"]);
    expect((await read(long)).assets).toEqual(["BTC/USD", "__proto__"]);
    expect((await read(["date,AA.Close,BB.Close", ...withDecoy])).assets).toEqual(["AA", "BB"]);
    expect((await read(["date,AA,BB", ...withDecoy])).assets).toEqual(["AA", "BB"]);
  });

  it("is picked from several by --asset, and never relabelled", async () => {
    expect((await read(long, { asset: "__proto__" })).prices).toEqual(PRICES.map((price) => 2 * price));
    await expect(read(long, { asset: "ETH" })).rejects.toThrow(
      '--asset "ETH" is not among BTC/USD, __proto__',
    );
  });

  it("comes from any column of names that explains why the price jumps about", async () => {
    expect((await read(long.with(0, "date,thing,close"))).assets).toEqual(["BTC/USD", "__proto__"]);
  });

  it("is not split by a trade's side or venue", async () => {
    const trades = rows((day, price, index) => `${day},${index % 2 ? "N,sell" : "Q,buy"},${price}`);
    expect((await read(["date,exchange_code,side,price", ...trades])).assets).toEqual(["prices"]);
  });

  it("must be named by --asset-column when rows share dates and nothing says why", async () => {
    const alike = ["date,thing,close", ...rows((day, price) => `${day},A,${price}\n${day},B,${price + 1}`)];
    await expect(read(alike)).rejects.toThrow("--asset-column");
    expect((await read(alike, { assetColumn: "thing" })).assets).toEqual(["A", "B"]);
  });

  it("may be called LOW or PX among other tickers", async () => {
    const names = ["LOW", "PX", ..."ABCDEFG"].map((name) => name.padEnd(2, "Z"));
    const lines = rows((day, price) => [day, ...names.map((_, index) => price + index / 8)].join());
    expect((await read([`date,${names}`, ...lines])).assets).toEqual(names);
  });
});

describe("the notes", () => {
  it("name the columns, and count skipped rows by reason with the first line of each", async () => {
    const marks = ["", ".", "null", "#N/A", "NaN", "-", "-999"].map(
      (mark, index) => `2024-02-0${index + 1},${mark}`,
    );
    const { prices, notes } = await read([
      "Day,Last",
      ...plain,
      ...marks,
      "2024-02-30,5",
      "2024-03-01,0",
      "2024-03-02,0x10",
      "2024-03-03,-4",
    ]);
    expect(prices).toEqual(PRICES);
    expect(notes).toContain('time from "Day"; price from "Last"');
    expect(notes).toContain('skipped 7 rows with a missing value (first on line 6: "")');
    expect(notes).toContain('skipped 1 row without a readable time (line 13: "2024-02-30")');
    expect(notes).toContain("skipped 1 row with a price of zero (line 14");
    expect(notes).toContain("skipped 1 row with an unreadable value (line 15");
    expect(notes).toContain("skipped 1 row with a negative price (line 16");
  });

  it("count a row with an unquoted thousands comma, which is not read as 1", async () => {
    const { prices, notes } = await read(["date,close", ...plain, "2024-01-18,1,011.5"]);
    expect(prices).toEqual(PRICES);
    expect(notes).toContain("skipped 1 row with more than 2 cells (line 6");
  });

  it("count a line that is cut within quotes, which swallows no other", async () => {
    const { prices, notes } = await read(["date,close", plain[0], '2024-01-13,"1,00', ...plain.slice(1)]);
    expect(prices).toEqual(PRICES);
    expect(notes).toContain("(line 3");
  });

  it("say how a mark that could part thousands was read", async () => {
    const { prices, notes } = await read(["date;close", "2024-01-12;113.631", "2024-01-15;113.659"]);
    expect(prices).toEqual([113.631, 113.659]);
    expect(notes).toContain('"113.631" read as 113.631 (see --decimal)');
  });
});

describe("a file is refused, with the cause and any flag that settles it, for", () => {
  it.each([
    [
      "returns that never fall",
      ["return", ...Array(30).fill("1.002")],
      /neither prices nor returns.*--values/,
    ],
    ["being empty", "\n", /prices\.csv: the file is empty/],
    ["a header alone", "date,close\n", /no rows of prices/],
    ["being an old workbook", bytes("d0cf11e0", "xl"), /save it as .xlsx or CSV/],
    ["a cut gzip stream", gzipSync(text).subarray(0, 40), /cut short/],
    [
      "unquoted decimal commas",
      ["date,close", ...rows((day, price) => `${day},${commas(price)}`)],
      /more than 2 cells.*--separator/,
    ],
    ["times of day without dates", ["time,price", "09:30:00,5", "09:30:01,6"], /no dates.*--time-column/],
    ["dates in no known spelling", ["when,close", "Q1/24,5", "Q2/24,6"], /"Q1\/24".*--time-column/],
    [
      "prices that change sign",
      ["date,close", ...rows((day, _, index) => `${day},${index ? -0.01 : 0.01}`)],
      /negative.*--values/,
    ],
    [
      "only missing values",
      ["date,open,close", ...rows((day) => `${day},5,null`)],
      /4 rows with a missing value/,
    ],
  ])("%s", async (_, content, message) => {
    await expect(read(content)).rejects.toThrow(
      expect.objectContaining({ name: "InputError", message: expect.stringMatching(message) }),
    );
  });

  it("two likely prices and no header", async () => {
    await expect(read(withDecoy)).rejects.toThrow(/column 2, column 3; name it with --price-column/);
    expect((await read(withDecoy, { priceColumn: "3" })).prices).toEqual(PRICES);
    await expect(read(text, { priceColumn: "bid" })).rejects.toThrow(
      '"bid" is not one of the columns: "date", "close"',
    );
  });

  it("a mark whose two readings give different returns", async () => {
    const lines = ["date;close", "2024-01-12;998", "2024-01-15;1.002"];
    await expect(read(lines)).rejects.toThrow(/line 3: "1.002" is ambiguous.*--decimal/);
    expect((await read(lines, { decimal: "comma" })).prices).toEqual([998, 1002]);
  });
});
